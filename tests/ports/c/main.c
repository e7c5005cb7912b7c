/* port [fault=NAME] [evidence=1]              answers the protocol
 * port DATA lam=L [KEY=VALUE ...]             prints a trace, and ends with status 1 if it gave up
 * The keys are those above, l2, loss=least-squares, x0=FILE, tol and the constants. */
#include "port.h"

enum Fault fault;
bool evidence;
static char **arguments;

static const char *option(const char *key, const char *otherwise) {
    size_t length = strlen(key);
    for (char **word = arguments; *word; word++)
        if (!strncmp(*word, key, length) && (*word)[length] == '=') return *word + length + 1;
    return otherwise;
}

static real number(const char *key, const char *otherwise) {
    return strtod(option(key, otherwise), NULL);
}

static enum Fault fault_named(const char *wanted) {
    if (!wanted) return NO_FAULT;
#define X(name, mistake) if (!strcmp(wanted, #name)) return FAULT_##name;
#include "faults.h"
#undef X
    fprintf(stderr, "no fault is named %s\n", wanted);
    exit(2);
}

static bool print_trace(const char *path) {
    Problem p = {.l1 = number("lam", "0"), .l2 = number("l2", "0")};
    p.logistic = !strcmp(option("loss", "logistic"), "logistic");
    read_libsvm(&p, path);
    Constants k = {number("c", "1e-6"), number("rho", "0.5"), number("eta", "0.5"),
                   number("theta", "0.25"), number("zeta", "0.4"),
                   FAULT(beta_argument) ? 0.25 : number("beta", "0.25"), number("tol", "1e-8")};
    real *x0 = NEW(real, p.n);
    if (option("x0", NULL) && !FAULT(x0_argument)) read_vector(x0, p.n, option("x0", NULL));

    printf("{\"format\":\"irpn-trace/1\",\"c\":%.17g,\"rho\":%.17g,\"eta\":%.17g,\"theta\":%.17g,"
           "\"zeta\":%.17g,\"beta\":%.17g,\"tol\":%.17g}\n",
           k.c, k.rho, k.eta, k.theta, k.zeta, k.beta, k.tol);
    Point at = new_point(&p, x0);
    bool success = solve(&p, &k, &at, "\n");
    print_trace_vector("\n{\"x\":", at.x, p.n);
    if (evidence) printf(",\"status\":\"%s\"", success ? "converged" : "gave up");
    printf("}\n");
    return success;
}

int main(int count, char **words) {
    arguments = words + 1;
    fault = fault_named(option("fault", NULL));
    evidence = number("evidence", "0");
    bool success = true;
    if (count > 1 && !strchr(words[1], '=')) success = print_trace(words[1]);
    else serve();
    release_all();
    return success ? 0 : 1;
}
