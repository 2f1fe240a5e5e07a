#include <bgs.h>
#include <math.h>
#include <stdio.h>

static int32_t objective(size_t n, const double *x, double *f, double *g, void *user) {
    (void)n, (void)user;
    printf("%.17g %.17g\n", x[0], x[1]);
    *f = fabs(x[0] - x[1]) + (x[1] - 3) * (x[1] - 3);
    g[0] = x[0] < x[1] ? -1 : 1, g[1] = 2 * (x[1] - 3) - g[0];
    return BGS_CONTINUE;
}

int main(void) {
    double x[2] = {9, -4}, f;
    bgs_solver *solver = bgs_create(2);
    bgs_set_integer(solver, "seed", 7), bgs_set_integer(solver, "batch_size", 5);
    bgs_set_objective_combined(solver, objective, NULL);
    bgs_status status = bgs_minimize(solver, x, &f);
    bgs_destroy(solver);
    return status;
}
