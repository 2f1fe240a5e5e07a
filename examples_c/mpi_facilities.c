/* A facility-location dual whose subproblems are spread over MPI ranks:  mpiexec -n 4 mpi_facilities
 *
 * Rank 0 owns the solver. Each round it broadcasts the point; rank r evaluates every facility k with
 * k % ranks == r; and the cuts come back. The solver adds replies in task order, so the run is the same,
 * bit for bit, on any number of ranks. */
#include "facilities.h"
#include <bgs.h>
#include <mpi.h>
#include <stdio.h>

/* Evaluates every facility at rank 0's prices, and leaves the values and gradients on rank 0. */
static void evaluate(int rank, int ranks, double *price, double *f, double *g) {
    static double own_f[FACILITIES], own_g[FACILITIES * CUSTOMERS];
    MPI_Bcast(price, CUSTOMERS, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    for (int k = rank; k < FACILITIES; k += ranks) own_f[k] = subproblem(k, price, own_g + k * CUSTOMERS);
    /* Each entry is zero on all ranks but one, so these sums are exact. */
    MPI_Reduce(own_f, f, FACILITIES, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    MPI_Reduce(own_g, g, FACILITIES * CUSTOMERS, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
}

int main(int argc, char **argv) {
    static double price[CUSTOMERS], f[FACILITIES], g[FACILITIES * CUSTOMERS];
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    bgs_solver *solver = rank == 0 ? bgs_create(CUSTOMERS) : NULL;
    bgs_status status = BGS_OK;
    if (rank == 0 && (status = bgs_set_components(solver, FACILITIES, NULL)) == BGS_OK)
        status = bgs_start(solver, price);
    for (;;) {
        size_t tasks = 0;
        if (rank == 0 && status == BGS_OK) status = bgs_ask(solver, &tasks);
        int points = (int)(tasks / FACILITIES);
        MPI_Bcast(&points, 1, MPI_INT, 0, MPI_COMM_WORLD);
        if (points == 0) break;
        for (size_t first = 0; first < (size_t)points * FACILITIES; first += FACILITIES) {
            if (rank == 0) bgs_get_task(solver, first, price, NULL, NULL);
            evaluate(rank, ranks, price, f, g);
            for (size_t k = 0; rank == 0 && k < FACILITIES; k++)
                bgs_tell_cut(solver, first + k, f[k], CUSTOMERS, NULL, g + k * CUSTOMERS, 0, NULL);
        }
        if (rank == 0) status = bgs_tell(solver, tasks, NULL, NULL, NULL);
    }
    if (rank == 0) {
        double best = NAN;
        int64_t rounds = 0;
        bgs_result_integer(solver, "rounds", &rounds);
        if (status == BGS_OK) status = bgs_result(solver, NULL, &best);
        printf("%s: bound %.17g after %lld rounds\n", bgs_last_message(solver), -best, (long long)rounds);
    }
    bgs_destroy(solver);
    MPI_Finalize();
    return status != BGS_OK;
}
