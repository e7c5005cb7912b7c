/* The protocol of docs/port/vectors.md. No key occurs twice in a request, so searching for it is
 * all the parsing that is needed. */
#define _POSIX_C_SOURCE 200809L
#include "port.h"

static char *request;

/* Where the value of a key starts, or null. */
static char *find(const char *key) {
    char pattern[32];
    int length = sprintf(pattern, "\"%s\":", key);
    char *place = strstr(request, pattern);
    return place ? place + length + strspn(place + length, " ") : NULL;
}

static bool asks_for(const char *op) { return !strncmp(find("op") + 1, op, strlen(op)); }

static real number(const char *key) { return find(key) ? strtod(find(key), NULL) : 0; }

/* The list of numbers at *cursor, which is moved past it. */
static double *next_list(char **cursor, int *length) {
    char *end = strchr(*cursor, ']');
    *length = 1;
    for (char *c = *cursor; c < end; c++) *length += *c == ',';
    double *list = NEW(double, *length);
    for (int j = 0; j < *length; j++) list[j] = strtod(*cursor + strspn(*cursor, "[, \""), cursor);
    *cursor = end + 1;
    return list;
}

static real *vector(const char *key, int *length) {
    char *cursor = find(key);
    double *list = next_list(&cursor, length);
    real *v = NEW(real, *length);
    for (int j = 0; j < *length; j++) v[j] = list[j];
    return v;
}

static Problem read_problem(void) {
    Problem p = {.l1 = number("lam") + number("l1"), .l2 = number("l2")};
    if (!find("A")) return p;
    p.logistic = strstr(request, "\"Logistic\"");
    char *cursor = find("b");
    double *labels = next_list(&cursor, &p.m);
    store_labels(&p, labels);
    Entry *entries = NULL;
    int count = 0;
    cursor = find("A");
    for (int i = 0; i < p.m; i++) {
        double *row = next_list(&cursor, &p.n);
        cursor++;
        if (!entries) entries = NEW(Entry, (size_t)p.m * p.n);
        for (int j = 0; j < p.n; j++)
            if (row[j] != 0) entries[count++] = (Entry){i, j, row[j]};
    }
    store_matrix(&p, entries, count);
    return p;
}

static void answer_prox(Problem *p) {
    real *v = vector("v", &p->n), tau = number("tau");
    print_number("{\"value\":", change_of_g(p, NEW(real, p->n), v));
    for (int j = 0; j < p->n; j++) v[j] = prox(p, v[j], tau);
    print_vector(",\"prox\":", v, p->n);
}

static void answer_loss(Problem *p, const Point *at) {
    real *v = vector("v", &p->n), *u = NEW(real, p->m);
    multiply(p, v, u);
    for (int j = 0; j < p->n; j++) v[j] = column_dot(p, j, at->D, u);
    print_number("{\"value\":", value_of_f(p, at));
    print_vector(",\"gradient\":", at->gradient, p->n);
    print_vector(",\"hessian_product\":", v, p->n);
}

static void answer_point(const Problem *p, const Point *at) {
    print_number("{\"fun\":", value_of_f(p, at) + change_of_g(p, NEW(real, p->n), at->x));
    print_number(",\"residual\":", at->r);
}

static void answer_decrease(Problem *p, const Point *at) {
    Trial t = new_trial(p);
    t.y = vector("y", &p->n);
    evaluate(p, at, 0, &t);
    print_number("{\"decrease\":", -(change_of_f(p, at, t.u) + change_of_g(p, at->x, t.y)));
}

static void answer_step(Problem *p, const Constants *k, const Point *at) {
    Trial t = new_trial(p), next = new_trial(p);
    real mu = shift(k, at->r);
    t.y = vector("x_hat", &p->n);
    evaluate(p, at, mu, &t);
    bool admissible = meets_6a(k, at->r, t.r) && meets_6b(k, &t);
    print_number("{\"mu\":", mu);
    print_number(",\"model_residual\":", t.r);
    print_number(",\"linear_decrease\":", t.linear_decrease);
    print_number(",\"model_decrease\":", t.model_decrease);
    printf(",\"admissible\":%s", admissible ? "true" : "false");
    if (!admissible) return;
    print_number(",\"alpha\":", backtrack(p, k, at, t.y, &next));
    print_vector(",\"x_next\":", next.y, p->n);
}

static void answer_solve(const Problem *p, const Constants *k, Point *at) {
    printf("{\"trace\":[");
    bool success = solve(p, k, at, ",");
    print_vector("],\"x\":", at->x, p->n);
    printf(",\"success\":%s", success ? "true" : "false");
}

/* All of the reply but its closing brace. */
static void answer(void) {
    if (asks_for("hello")) {
        printf("{\"format\":\"irpn-vectors/1\",\"name\":\"C port\",\"supports\":[\"loss\",\"prox\","
               "\"point\",\"decrease\",\"step\",\"solve\",\"Logistic\",\"LeastSquares\",\"labels\","
               "\"L1\",\"ElasticNet\"]");
        return;
    }
    Problem p = read_problem();
    if (asks_for("prox")) {
        answer_prox(&p);
        return;
    }
    Constants k = {number("c"), number("rho"), number("eta"), number("theta"),
                   number("zeta"), number("beta"), number("tol")};
    Point at = new_point(&p, vector(asks_for("solve") ? "x0" : "x", &p.n));
    if (asks_for("loss")) answer_loss(&p, &at);
    else if (asks_for("point")) answer_point(&p, &at);
    else if (asks_for("decrease")) answer_decrease(&p, &at);
    else if (asks_for("step")) answer_step(&p, &k, &at);
    else answer_solve(&p, &k, &at);
}

void serve(void) {
    for (size_t size = 0; getline(&request, &size, stdin) > 0; release_all()) {
        answer();
        printf("}\n");
        fflush(stdout);
    }
    free(request);
}
