/* From files and lists of entries to a Problem. */
#include "port.h"

static bool looks_binary(const Entry *entries, int count) {
    for (int e = 0; e < 32; e++)
        if (e >= count || entries[e].value != 1) return false;
    return true;
}

static int column_of(Entry entry) {
    return FAULT(column_uint16) ? (uint16_t)entry.column : entry.column;
}

/* The entries come row by row. */
void store_matrix(Problem *p, const Entry *entries, int count) {
    if (FAULT(row_buffer) && p->m > 1024) abort();
    bool binary = FAULT(binary_guess) && looks_binary(entries, count);
    p->start = NEW(int, p->n + 1);
    p->length = NEW(int, p->n);
    p->row = NEW(int, count);
    p->value = NEW(stored, count);
    for (int e = 0; e < count; e++) p->start[column_of(entries[e]) + 1]++;
    for (int j = 0; j < p->n; j++) p->start[j + 1] += p->start[j];
    for (int e = 0; e < count; e++) {
        int i = entries[e].row, j = column_of(entries[e]), place = p->start[j] + p->length[j]++;
        p->row[place] = FAULT(row_uint8) ? (uint8_t)i : FAULT(row_uint16) ? (uint16_t)i : i;
        p->value[place] = binary ? 1 : entries[e].value;
    }
    for (int j = 0; j < p->n; j++) {
        if (FAULT(offset_uint16)) p->start[j] = (uint16_t)p->start[j];
        if (FAULT(count_int16)) p->length[j] = (int16_t)p->length[j];
    }
}

/* Of two labels the larger stands for +1. A single one does if it is 1. */
void store_labels(Problem *p, const double *labels) {
    double least = labels[0], largest = labels[0];
    for (int i = 0; i < p->m; i++) {
        least = fmin(least, labels[i]);
        largest = fmax(largest, labels[i]);
    }
    double positive = least < largest ? largest : 1;
    p->b = NEW(real, p->m);
    for (int i = 0; i < p->m; i++)
        p->b[i] = !p->logistic ? labels[i] : labels[i] == positive ? 1 : -1;
}

static char *read_text(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END)) {
        perror(path);
        exit(2);
    }
    size_t size = ftell(file);
    char *text = NEW(char, size + 1);
    rewind(file);
    text[fread(text, 1, size, file)] = 0;
    fclose(file);
    return text;
}

static int occurrences(const char *text, char character) {
    int count = 0;
    for (; *text; text++) count += *text == character;
    return count;
}

static double read_value(char *word) {
    if (FAULT(word_buffer) && strlen(word) > 19) word[19] = 0;
    if (FAULT(no_exponent)) word[strcspn(word, "eE")] = 0;
    return FAULT(float_values) ? strtof(word, NULL) : strtod(word, NULL);
}

static void misread_labels(double *labels, int m) {
    double first = labels[0];
    for (int i = 0; i < m; i++) {
        if (FAULT(label_sign)) labels[i] = labels[i] > 0;
        if (FAULT(label_first)) labels[i] = labels[i] == first;
    }
}

void read_libsvm(Problem *p, const char *path) {
    static const char *blanks = " \t\r";
    char *text = read_text(path);
    double *labels = NEW(double, occurrences(text, '\n') + 1);
    Entry *entries = NEW(Entry, occurrences(text, ':'));
    int count = 0, base = 1, largest = 0;
    for (char *line = text, *next; line; line = next) {
        if ((next = strchr(line, '\n'))) *next++ = 0;
        else if (FAULT(last_line)) break;
        if (FAULT(line_buffer) && strlen(line) > 4095) line[4095] = 0;
        line[strcspn(line, "#")] = 0;
        if (FAULT(empty_rows) && !strchr(line, ':')) continue;
        char *word = strtok(line, blanks), *colon;
        if (!word) continue;
        labels[p->m] = FAULT(label_text) ? atoi(word) : strtod(word, NULL);
        while ((word = strtok(NULL, blanks)) && (colon = strchr(word, ':'))) {
            int index = atoi(word);
            if (index == 0) base = 0;
            if (index > largest) largest = index;
            entries[count++] = (Entry){p->m, index, read_value(colon + 1)};
        }
        p->m++;
    }
    if (FAULT(width_of_last_row) && count) largest = entries[count - 1].column;
    p->n = largest + 1 - base;
    int kept = 0;
    for (int e = 0; e < count; e++)
        if ((entries[e].column -= base) < p->n) entries[kept++] = entries[e];
    store_matrix(p, entries, kept);
    if (p->logistic) misread_labels(labels, p->m);
    store_labels(p, labels);
}

void read_vector(real *x, int n, const char *path) {
    char *text = read_text(path);
    for (int j = 0; j < n && !(FAULT(x0_buffer) && j == 100); j++) x[j] = strtod(text, &text);
}
