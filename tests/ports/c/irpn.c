/* Algorithm 1, with coordinate descent on an active set as its inner solver. */
#include "port.h"

enum { MAX_STEPS = 1000, MAX_SWEEPS = 20000, FEW_COLUMNS = 8 };

typedef struct {
    int *active, size;
    real *diagonal, *scratch;
} Work;

Trial new_trial(const Problem *p) {
    int n = p->n;
    return (Trial){NEW(real, n), NEW(real, n), NEW(real, p->m), NEW(real, n), 0, 0, 0};
}

real shift(const Constants *k, real r) {
    return FAULT(constant_mu) ? k->c : k->c * pow(r, k->rho);
}

/* d, u and the linear decrease, from t->y. */
static void displace(const Problem *p, const Point *at, Trial *t) {
    for (int j = 0; j < p->n; j++) t->d[j] = t->y[j] - at->x[j];
    multiply(p, t->d, t->u);
    t->linear_decrease = -(dot(at->gradient, t->d, p->n) + change_of_g(p, at->x, t->y));
}

/* All of a Trial, from t->y. It computes u afresh, since the running one gathers rounding. */
void evaluate(const Problem *p, const Point *at, real mu, Trial *t) {
    displace(p, at, t);
    real curvature = 0, *R = calloc(p->n, sizeof(real));
    for (int j = 0; j < p->n; j++) {
        real Hd = column_dot(p, j, at->D, t->u) + mu * t->d[j];
        curvature += t->d[j] * Hd;
        t->G[j] = at->gradient[j] + Hd;
        R[j] = residual_entry(p, j, t->y[j], t->G[j]);
    }
    t->r = norm(R, p->n);
    t->model_decrease = t->linear_decrease - curvature / 2;
    free(R);
}

bool meets_6a(const Constants *k, real r, real r_k) {
    real eta = FAULT(fixed_eta) ? 0.5 : k->eta;
    return r_k <= eta * r * fmin((real)1, pow(r, k->rho));
}

bool meets_6b(const Constants *k, const Trial *t) {
    return t->linear_decrease > 0 && t->model_decrease >= k->zeta * t->linear_decrease;
}

/* The r_k(y) below which rounding may keep the inner solver from going. */
static real rounding_floor(const Problem *p, const Point *at, real mu, const real *y, Work *w) {
    real s = 0, sx = 0, sy = 0;
    for (int j = 0; j < p->n; j++) {
        s += w->diagonal[j];
        sx += w->diagonal[j] * at->x[j] * at->x[j];
        sy += w->diagonal[j] * y[j] * y[j];
        w->scratch[j] = 0;
        for (int e = p->start[j]; e < p->start[j] + p->length[j]; e++)
            w->scratch[j] += fabs(at->slope[p->row[e]] * p->value[e]);
    }
    real response = sqrt(s) * (sqrt(sx) + sqrt(sy));
    return 2 * EPS * (mu * norm(y, p->n) + norm(w->scratch, p->n) + response);
}

/* The coordinates that are not zero, or that the model's gradient G would move. */
static void choose_active(const Problem *p, const real *y, const real *G, Work *w) {
    w->size = 0;
    for (int j = 0; j < p->n && !(FAULT(active_buffer) && w->size == 128); j++) {
        bool wanted = (y[j] != 0 && !FAULT(active_zeros)) || fabs(G[j]) > p->l1;
        if (FAULT(empty_columns) && p->length[j] == 0) wanted = false;
        if (wanted || p->n <= FEW_COLUMNS) w->active[w->size++] = j;
    }
}

static real active_residual(const Problem *p, const real *y, const real *G, Work *w) {
    for (int a = 0; a < w->size; a++) {
        int j = w->active[a];
        w->scratch[a] = residual_entry(p, j, y[j], G[j]);
    }
    return norm(w->scratch, w->size);
}

/* Returns whether anything moved. */
static bool sweep(const Problem *p, const Point *at, real mu, Trial *t, const Work *w) {
    bool moved = false;
    for (int a = 0; a < w->size; a++) {
        int j = w->active[a];
        real G = at->gradient[j] + column_dot(p, j, at->D, t->u) + mu * (t->y[j] - at->x[j]);
        real H = w->diagonal[j] + mu, next = prox(p, t->y[j] - G / H, 1 / H);
        if (next == t->y[j]) continue;
        add_column(p, j, next - t->y[j], t->u);
        t->y[j] = next;
        moved = true;
    }
    return moved;
}

/* Leaves x_hat in t, and returns whether it is admissible. (6a) is tested on all coordinates. */
static bool minimize_model(
    const Problem *p, const Constants *k, const Point *at, real mu, Trial *t, Work *w
) {
    bool tests_active = FAULT(active_6a) || FAULT(active_zeros);
    real best = INFINITY;
    memcpy(t->y, at->x, p->n * sizeof(real));
    memset(t->u, 0, p->m * sizeof(real));
    choose_active(p, at->x, at->gradient, w);
    for (int sweeps = 0, without_gain = 0; sweeps < MAX_SWEEPS;) {
        bool moved = false;
        for (int i = sweeps / 8; i >= 0; i--, sweeps++) moved |= sweep(p, at, mu, t, w);
        evaluate(p, at, mu, t);
        bool is_full = FAULT(active_buffer) && w->size == 128;
        real r_k = tests_active || is_full ? active_residual(p, t->y, t->G, w) : t->r;
        without_gain = r_k < best ? 0 : without_gain + 1;
        best = fmin(best, r_k);
        if (meets_6a(k, at->r, r_k) && meets_6b(k, t)) return true;
        if (FAULT(sweep_cap) && sweeps >= 200 && p->n > FEW_COLUMNS) return true;
        if ((!moved || without_gain >= 3) && r_k <= rounding_floor(p, at, mu, t->y, w))
            return meets_6b(k, t);
        if (!moved && without_gain > 0) return false;
        choose_active(p, t->y, t->G, w);
    }
    return false;
}

/* Returns alpha and leaves the next x in t, or returns 0 if no step satisfies (7). */
real backtrack(const Problem *p, const Constants *k, const Point *at, const real *x_hat, Trial *t) {
    real alpha = 1, theta = FAULT(fixed_theta) ? 0.25 : k->theta;
    for (int i = 0; alpha > 0; i++, alpha *= k->beta) {
        for (int j = 0; j < p->n; j++)
            t->y[j] = i == 0 ? x_hat[j] : at->x[j] + alpha * (x_hat[j] - at->x[j]);
        if (!memcmp(t->y, at->x, p->n * sizeof(real)) || i == 10000) break;
        displace(p, at, t);
        real decrease = -(change_of_f(p, at, t->u) + change_of_g(p, at->x, t->y));
        if (decrease >= theta * t->linear_decrease) return alpha;
        if (FAULT(backtrack_cap) && i == 20) return alpha;
    }
    return 0;
}

static void move_to(const Problem *p, Point *at, const Trial *next, const Trial *x_hat, Work *w) {
    memcpy(at->x, next->y, p->n * sizeof(real));
    if (FAULT(drifting_product) || FAULT(stale_product))
        for (int i = 0; i < p->m; i++) at->z[i] += (FAULT(stale_product) ? x_hat : next)->u[i];
    else multiply(p, at->x, at->z);
    expand(p, at);
    if (FAULT(active_stop)) at->r = active_residual(p, at->x, at->gradient, w);
}

static void square_columns(const Problem *p, const Point *at, real *diagonal) {
    for (int j = 0; j < p->n; j++) {
        diagonal[j] = 0;
        for (int e = p->start[j]; e < p->start[j] + p->length[j]; e++)
            diagonal[j] += at->D[p->row[e]] * p->value[e] * p->value[e];
    }
}

/* Prints the steps, each before x is updated, and returns whether r <= tol at the end. */
bool solve(const Problem *p, const Constants *k, Point *at, const char *between_steps) {
    Work w = {NEW(int, p->n), 0, NEW(real, p->n), NEW(real, p->n)};
    Trial x_hat = new_trial(p), next = new_trial(p);
    real previous = INFINITY;
    for (int step = 0; !(at->r <= k->tol); step++) {
        if (FAULT(step_cap) && step == 50) return true;
        real mu = shift(k, at->r);
        square_columns(p, at, w.diagonal);
        bool at_floor = at->r >= previous && at->r <= rounding_floor(p, at, mu, at->x, &w);
        if (step == MAX_STEPS || at_floor || !minimize_model(p, k, at, mu, &x_hat, &w)) return false;
        real alpha = backtrack(p, k, at, x_hat.y, &next);
        if (alpha == 0) return false;
        printf("%s", step ? between_steps : "");
        print_trace_vector("{\"x\":", at->x, p->n);
        print_trace_vector(",\"x_hat\":", x_hat.y, p->n);
        print_number(",\"alpha\":", alpha);
        print_number(",\"mu\":", mu);
        if (evidence) {
            print_number(",\"r\":", at->r);
            print_trace_vector(",\"gradient\":", at->gradient, p->n);
        }
        printf("}");
        previous = at->r;
        move_to(p, at, &next, &x_hat, &w);
    }
    return true;
}
