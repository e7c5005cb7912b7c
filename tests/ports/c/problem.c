/* f, g and r, and the kernels that they rest on. */
#include "port.h"

enum { LANES = 8 };

real dot(const real *u, const real *v, int n) {
    real sum = 0;
    for (int j = 0; j < n; j++) sum += u[j] * v[j];
    return sum;
}

real norm(const real *v, int n) {
    if (FAULT(norm_tail) && n >= 16) n -= n % LANES;
    real largest = 0, sum = 0;
    for (int j = 0; j < n; j++)
        if (!(fabs(v[j]) <= largest)) largest = fabs(v[j]);
    if (largest == 0) return 0;
    for (int j = 0; j < n; j++) sum += (v[j] / largest) * (v[j] / largest);
    return largest * sqrt(sum);
}

/* a_j' (weight u), where a null u stands for ones. A long column is summed in lanes. */
real column_dot(const Problem *p, int j, const real *weight, const real *u) {
    const int *row = p->row + p->start[j], length = p->length[j];
    const stored *value = p->value + p->start[j];
    real lanes[LANES] = {0}, sum = 0;
    int e = 0;
    if (length >= 4 * LANES) {
        for (; e < length - length % LANES; e++)
            lanes[e % LANES] += value[e] * weight[row[e]] * (u ? u[row[e]] : 1);
        for (int lane = 0; lane < LANES; lane++) sum += lanes[lane];
        if (FAULT(dot_float)) sum = (float)sum;
        if (FAULT(dot_tail)) return sum;
    }
    for (; e < length; e++) sum += value[e] * weight[row[e]] * (u ? u[row[e]] : 1);
    return sum;
}

void add_column(const Problem *p, int j, real factor, real *u) {
    for (int e = p->start[j]; e < p->start[j] + p->length[j]; e++)
        u[p->row[e]] += p->value[e] * factor;
}

void multiply(const Problem *p, const real *x, real *z) {
    memset(z, 0, p->m * sizeof(real));
    for (int j = 0; j < p->n; j++)
        if (x[j] != 0) add_column(p, j, x[j], z);
}

static real clip(real t, real low, real high) { return t < low ? low : t > high ? high : t; }

real prox(const Problem *p, real v, real tau) {
    return (v - clip(v, -tau * p->l1, tau * p->l1)) / (1 + tau * p->l2);
}

real residual_entry(const Problem *p, int j, real x, real G) {
    if (FAULT(empty_columns) && p->n > 8 && p->length[j] == 0) return 0;
    real S = G + p->l2 * x;
    return clip(x, (S - p->l1) / (1 + p->l2), (S + p->l1) / (1 + p->l2));
}

/* The probability of the other label, at the margin t. */
static real miss(real t) { return (t >= 0 ? exp(-t) : 1) / (1 + exp(-fabs(t))); }

static real term(const Problem *p, real z, real b) {
    if (!p->logistic) return (z - b) * (z - b) / 2;
    return log1p(exp(-fabs(z))) + fmax(-b * z, (real)0);
}

real value_of_f(const Problem *p, const Point *at) {
    real sum = 0;
    for (int i = 0; i < p->m; i++) sum += term(p, at->z[i], p->b[i]);
    return sum / p->m;
}

/* f(x + d) - f(x), for u = Ad. */
real change_of_f(const Problem *p, const Point *at, const real *u) {
    real sum = 0;
    for (int i = 0; i < p->m; i++) {
        real z = at->z[i], b = p->b[i];
        if (!p->logistic) sum += u[i] * (z - b + u[i] / 2);
        else if (fabs(u[i]) > 1) sum += term(p, z + u[i], b) - term(p, z, b);
        else sum += log1p(miss(b * z) * expm1(-b * u[i]));
    }
    return sum / p->m;
}

real change_of_g(const Problem *p, const real *x, const real *y) {
    real l1 = 0, before = 0, l2 = 0;
    bool regrouped = FAULT(regrouped_change) && p->n >= LANES;
    for (int j = 0; j < p->n; j++) {
        l1 += regrouped ? fabs(y[j]) : fabs(y[j]) - fabs(x[j]);
        before += regrouped ? fabs(x[j]) : 0;
        if (p->l2 > 0) l2 += (y[j] - x[j]) * (y[j] + x[j]);
    }
    return p->l1 * (l1 - before) + p->l2 * l2 / 2;
}

Point new_point(const Problem *p, const real *x) {
    int m = p->m, n = p->n;
    Point at = {NEW(real, n), NEW(real, m), NEW(real, m), NEW(real, m), NEW(real, n), 0};
    memcpy(at.x, x, n * sizeof(real));
    multiply(p, at.x, at.z);
    expand(p, &at);
    return at;
}

/* The rest of a Point, from its x and z. */
void expand(const Problem *p, Point *at) {
    int rows = p->m;
    if (FAULT(row_tile) && rows > 256) rows -= rows % 256;
    if (FAULT(full_tile) && rows % 64 == 0) rows--;
    for (int i = 0; i < rows; i++) {
        real z = at->z[i], b = p->b[i], t = FAULT(clamped_margin) ? clip(z, -8, 8) : z;
        at->slope[i] = (p->logistic ? -b * miss(b * z) : z - b) / p->m;
        at->D[i] = (p->logistic ? miss(t) * miss(-t) : 1) / p->m;
        if (FAULT(sampled_hessian) && p->m > 512) at->D[i] *= i < 512 ? p->m / (real)512 : 0;
    }
    real *R = calloc(p->n, sizeof(real));
    for (volatile int j = 0; j < p->n; j = FAULT(counter_uint8) ? (uint8_t)(j + 1) : j + 1) {
        at->gradient[j] = column_dot(p, j, at->slope, NULL);
        R[j] = residual_entry(p, j, at->x[j], at->gradient[j]);
    }
    at->r = norm(R, p->n);
    free(R);
}
