/* The smallest circle around five points, with the host in charge of the loop.
 * The points of a batch are independent, so they could go to threads, processes or other machines. */
#include <bgs.h>
#include <math.h>
#include <stdio.h>

enum { N = 2, BATCH = 4, SITES = 5 };
static const double site[SITES][N] = {{0, 1}, {6, 1}, {3, 2}, {2, -1}, {4, 3}};

/* The distance from x to the furthest site, and its gradient. */
static double radius(const double *x, double *g) {
    double longest = 0;
    for (int k = 0; k < SITES; k++) {
        double distance = hypot(x[0] - site[k][0], x[1] - site[k][1]);
        if (distance > longest) {
            longest = distance;
            for (int i = 0; i < N; i++) g[i] = (x[i] - site[k][i]) / distance;
        }
    }
    return longest;
}

int main(void) {
    double x[N] = {10, 10}, best = NAN, points[BATCH * N], f[BATCH], g[BATCH * N];
    size_t count = 0;
    bgs_solver *solver = bgs_create(N);
    bgs_set_integer(solver, "batch_size", BATCH);
    bgs_status status = bgs_start(solver, x);
    while (status == BGS_OK && (status = bgs_ask(solver, &count)) == BGS_OK && count > 0) {
        bgs_get_tasks(solver, count, points, NULL, NULL);
        for (size_t i = 0; i < count; i++) f[i] = radius(points + i * N, g + i * N);
        status = bgs_tell(solver, count, f, g, NULL);
    }
    if (status == BGS_OK) status = bgs_result(solver, x, &best);
    printf("%s: radius %.4f around (%.2f, %.2f)\n", bgs_last_message(solver), best, x[0], x[1]);
    bgs_destroy(solver);
    return status != BGS_OK;
}
