/* Minimises |x - 1| + 2|y + 3|. */
#include <bgs.h>
#include <math.h>
#include <stdio.h>

static int32_t objective(size_t n, const double *x, double *f, double *g, void *user) {
    (void)n, (void)user;
    *f = fabs(x[0] - 1) + 2 * fabs(x[1] + 3);
    g[0] = x[0] < 1 ? -1 : 1, g[1] = x[1] < -3 ? -2 : 2;
    return BGS_CONTINUE;
}
int main(void) {
    double x[2] = {5, 5}, f = NAN;
    bgs_solver *solver = bgs_create(2);
    bgs_set_objective_combined(solver, objective, NULL);
    bgs_status status = bgs_minimize(solver, x, &f);
    printf("%s: f(%.4f, %.4f) = %.4f\n", bgs_last_message(solver), x[0], x[1], f);
    bgs_destroy(solver);
    return status != BGS_OK;
}
