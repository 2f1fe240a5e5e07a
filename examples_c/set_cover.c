/* The Lagrangian bound of a set-covering problem in OR-Library's format, and the LP solution behind it.
 *
 *   minimise c'z  subject to  Az >= 1, 0 <= z <= 1.
 *
 * With prices x >= 0 on the rows, the subproblem takes each column whose rows pay more than it costs. */
#include "cover.h"
#include <bgs.h>

/* Writes Az - 1 to g and returns c'z. */
static double measure(cover *problem) {
    double cost = 0;
    for (size_t j = 0; j < problem->columns; j++) cost += problem->cost[j] * problem->z[j];
    for (size_t i = 0; i < problem->rows; i++) {
        problem->g[i] = -1;
        for (size_t k = problem->first[i]; k < problem->first[i + 1]; k++)
            problem->g[i] += problem->z[problem->member[k]];
    }
    return cost;
}

/* The negated bound is x'(Az - 1) - c'z at the best z. That z rides along with its cut. */
static int32_t subproblem(size_t n, const double *x, size_t component, int32_t needs, bgs_reply *reply, void *user) {
    cover *problem = user;
    (void)component, (void)needs;
    memset(problem->z, 0, problem->columns * sizeof(double));
    for (size_t i = 0; i < n; i++)
        for (size_t k = problem->first[i]; k < problem->first[i + 1]; k++) problem->z[problem->member[k]] += x[i];
    for (size_t j = 0; j < problem->columns; j++) problem->z[j] = problem->z[j] > problem->cost[j];
    double f = -measure(problem);
    for (size_t i = 0; i < n; i++) f += x[i] * problem->g[i];
    bgs_reply_cut(reply, f, n, NULL, problem->g, problem->columns, problem->z);
    return BGS_CONTINUE;
}

int main(int argc, char **argv) {
    if (argc != 2) return fputs("usage: set_cover OR_LIBRARY_FILE\n", stderr), 2;
    cover problem = read_cover(argv[1]);
    size_t n = problem.rows;
    double *prices = memset(resize(NULL, n, sizeof(double)), 0, n * sizeof(double)), f = NAN, shortfall = 0;
    bgs_solver *solver = bgs_create(n);
    bgs_set_bounds(solver, prices, NULL);
    bgs_set_components(solver, 1, &problem.columns);
    bgs_set_oracle(solver, subproblem, &problem);
    bgs_status status = bgs_minimize(solver, prices, &f);
    printf("%s\n", bgs_last_message(solver));
    if (bgs_result_vector(solver, "primal", problem.columns, problem.z) == BGS_OK) {
        printf("Lagrangian bound: %.3f\ncost of the recovered solution: %.3f\n", -f, measure(&problem));
        for (size_t i = 0; i < n; i++) shortfall = fmax(shortfall, -problem.g[i]);
        printf("its largest shortfall in a row: %.1e\n", shortfall);
    }
    bgs_destroy(solver);
    free(prices), free(problem.cost), free(problem.first), free(problem.member), free(problem.z), free(problem.g);
    return status != BGS_OK;
}
