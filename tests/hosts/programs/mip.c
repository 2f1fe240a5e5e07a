/* The arguments of the calls for cuts and variables that may be left out, and those that are wrong. */
#include <bgs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define REFUSED(call, cause) CHECK((call) < 0 && strstr(bgs_last_message(solver), cause))

static int32_t distance(size_t n, const double *x, double *f, double *g, void *user) {
    (void)user, *f = 0;
    for (size_t i = 0; i < n; i++) *f += fabs(x[i] - 1), g[i] = x[i] < 1 ? -1 : 1;
    return BGS_CONTINUE;
}

int main(void) {
    bgs_solver *solver = bgs_create(2);
    size_t starts[2] = {0, 0}, backwards[2] = {1, 0}, sizes[4], huge = (size_t)-1;
    double floor = 0, x[2] = {4, -3}, f = NAN, constant = NAN;
    REFUSED(bgs_add_cuts(solver, 1, NULL, NULL, NULL, NULL, NULL, starts, NULL, NULL, NULL, NULL), "constants");
    REFUSED(bgs_add_cuts(solver, huge, &floor, NULL, NULL, NULL, NULL, starts, NULL, NULL, NULL, NULL), "constants");
    REFUSED(bgs_add_cuts(solver, 1, &floor, NULL, NULL, NULL, NULL, backwards, NULL, NULL, NULL, NULL), "starts");
    CHECK(bgs_add_cuts(solver, 1, &floor, NULL, NULL, NULL, NULL, starts, NULL, NULL, NULL, NULL) == BGS_OK);
    CHECK(bgs_get_cut_sizes(solver, sizes) == BGS_OK && sizes[0] == 1 && sizes[1] == 1 && sizes[2] + sizes[3] == 0);
    CHECK(bgs_get_cuts(solver, sizes, &constant, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL) == BGS_OK);
    CHECK(constant == 0 && bgs_set_objective_combined(solver, distance, NULL) == BGS_OK);
    CHECK(bgs_minimize(solver, x, &f) == BGS_OK && f < 1e-5 && strstr(bgs_last_message(solver), "proven"));

    REFUSED(bgs_get_cuts(solver, sizes, &constant, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL), "sizes");
    REFUSED(bgs_get_cut_sizes(solver, NULL), "NULL");
    REFUSED(bgs_add_variables(solver, 1, NULL, NULL, NULL, 0, NULL, NULL), "slopes were given for 0 cuts");
    REFUSED(bgs_add_variables(solver, huge, NULL, NULL, NULL, 0, NULL, NULL), "too many");
    REFUSED(bgs_add_variables(solver, 1, NULL, NULL, NULL, 1, NULL, NULL), "slopes");
    REFUSED(bgs_remove_variables(solver, 1, &huge), "no variable");
    REFUSED(bgs_remove_variables(solver, 1, starts), "at 0");
    CHECK(bgs_result(solver, NULL, NULL) == BGS_OK);
    bgs_destroy(solver);
    return puts("passed") < 0;
}
