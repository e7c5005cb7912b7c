#include "port.h"

void print_number(const char *before, real number) {
    if (isfinite(number)) printf("%s%.17g", before, (double)number);
    else printf("%s\"%s\"", before, isnan(number) ? "nan" : number > 0 ? "inf" : "-inf");
}

void print_vector(const char *before, const real *v, int n) {
    printf("%s[", before);
    for (int j = 0; j < n; j++) print_number(j ? "," : "", v[j]);
    printf("]");
}

/* A long vector takes the sparse form. */
void print_trace_vector(const char *before, const real *v, int n) {
    if (n <= 1000) {
        print_vector(before, v, n);
        return;
    }
    printf("%s{\"n\":%d,\"index\":[", before, n);
    for (int j = 0, seen = 0; j < n; j++)
        if (v[j] != 0) printf(seen++ ? ",%d" : "%d", j + FAULT(sparse_from_one));
    printf("],\"value\":[");
    for (int j = 0, seen = 0; j < n; j++)
        if (v[j] != 0) print_number(seen++ ? "," : "", v[j]);
    printf("]}");
}
