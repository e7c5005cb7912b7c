/* A port of Algorithm 1 in C99, from docs/port/porting.md: the logistic and least-squares losses
 * with an elastic net, on columns in compressed form, by coordinate descent on an active set.
 * -DFLOAT32 or -DMIXED chooses the precision. */
#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>

#ifdef FLOAT32
typedef float real;
#define EPS FLT_EPSILON
#else
typedef double real;
#define EPS DBL_EPSILON
#endif

#ifdef MIXED
typedef float stored;
#else
typedef real stored;
#endif

#define X(name, mistake) FAULT_##name,
enum Fault { NO_FAULT,
#include "faults.h"
};
#undef X
extern enum Fault fault;
#define FAULT(name) (fault == FAULT_##name)

extern bool evidence; /* whether a step also carries the optional r and gradient */

typedef struct { int row, column; double value; } Entry;

typedef struct {
    int m, n, *start, *length, *row; /* column j has `length[j]` entries from `start[j]` on */
    stored *value;
    real *b, l1, l2;
    bool logistic;
} Problem;

typedef struct { real c, rho, eta, theta, zeta, beta, tol; } Constants;

/* The problem at x. `slope` and `D` are h' and h'' at z = Ax, over m. */
typedef struct { real *x, *z, *slope, *D, *gradient, r; } Point;

/* The model q_k at y, with d = y - x, u = Ad and G its gradient without g. */
typedef struct { real *y, *d, *u, *G, r, linear_decrease, model_decrease; } Trial;

/* memory.c: zeroed blocks that live until `release_all` */
void *allocate(size_t count, size_t size);
void release_all(void);
#define NEW(type, count) ((type *)allocate(count, sizeof(type)))

/* data.c */
void store_matrix(Problem *p, const Entry *entries, int count);
void store_labels(Problem *p, const double *labels);
void read_libsvm(Problem *p, const char *path);
void read_vector(real *x, int n, const char *path);

/* problem.c */
real dot(const real *u, const real *v, int n);
real norm(const real *v, int n);
real column_dot(const Problem *p, int j, const real *weight, const real *u);
void add_column(const Problem *p, int j, real factor, real *u);
void multiply(const Problem *p, const real *x, real *z);
real prox(const Problem *p, real v, real tau);
real residual_entry(const Problem *p, int j, real x, real G);
real value_of_f(const Problem *p, const Point *at);
real change_of_f(const Problem *p, const Point *at, const real *u);
real change_of_g(const Problem *p, const real *x, const real *y);
Point new_point(const Problem *p, const real *x);
void expand(const Problem *p, Point *at);

/* irpn.c */
Trial new_trial(const Problem *p);
real shift(const Constants *k, real r);
void evaluate(const Problem *p, const Point *at, real mu, Trial *t);
bool meets_6a(const Constants *k, real r, real r_k);
bool meets_6b(const Constants *k, const Trial *t);
real backtrack(const Problem *p, const Constants *k, const Point *at, const real *x_hat, Trial *t);
bool solve(const Problem *p, const Constants *k, Point *at, const char *between_steps);

/* output.c */
void print_number(const char *before, real number);
void print_vector(const char *before, const real *v, int n);
void print_trace_vector(const char *before, const real *v, int n);

/* protocol.c */
void serve(void);
