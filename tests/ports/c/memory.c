#include "port.h"

typedef union Block { union Block *next; long double alignment; } Block;
static Block *blocks;

void *allocate(size_t count, size_t size) {
    Block *block = calloc(1, sizeof(Block) + count * size);
    if (!block) abort();
    block->next = blocks;
    blocks = block;
    return block + 1;
}

void release_all(void) {
    while (blocks) {
        Block *next = blocks->next;
        free(blocks);
        blocks = next;
    }
}
