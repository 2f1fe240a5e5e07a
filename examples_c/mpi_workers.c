/* The same dual as mpi_facilities.c, with no rank waiting for another:  mpiexec -n 4 mpi_workers
 *
 * Rank 0 sends each idle rank one task, and takes the answers as they come. */
#include "facilities.h"
#include <bgs.h>
#include <mpi.h>
#include <stdio.h>

/* A message holds a ticket, which is 0 at the end, a facility or a value, and the prices or a gradient. */
enum { TICKET, NUMBER, VECTOR, LENGTH = VECTOR + CUSTOMERS, MOST_RANKS = 4096 };

static void work(void) {
    double task[LENGTH], answer[LENGTH];
    while (MPI_Recv(task, LENGTH, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE), task[TICKET] > 0) {
        answer[TICKET] = task[TICKET], answer[NUMBER] = subproblem((int)task[NUMBER], task + VECTOR, answer + VECTOR);
        MPI_Send(answer, LENGTH, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD);
    }
}

/* Keeps the ranks from 1 to `workers` busy until the run is over and they have all answered. */
static bgs_status direct(bgs_solver *solver, int workers) {
    double message[LENGTH] = {0};
    int idle[MOST_RANKS], waiting = 0;
    bgs_status status = bgs_set_components(solver, FACILITIES, NULL);
    if (status == BGS_OK) status = bgs_start(solver, message + VECTOR);
    while (waiting < workers) idle[waiting] = waiting + 1, waiting++;
    for (;;) {
        size_t ticket, facility;
        while (waiting && status == BGS_OK && (status = bgs_take_task(solver, &ticket)) == BGS_OK && ticket) {
            bgs_get_task(solver, ticket, message + VECTOR, &facility, NULL);
            message[TICKET] = (double)ticket, message[NUMBER] = (double)facility;
            MPI_Send(message, LENGTH, MPI_DOUBLE, idle[--waiting], 0, MPI_COMM_WORLD);
        }
        if (waiting == workers) return status == BGS_OK ? bgs_result(solver, NULL, NULL) : status;
        MPI_Status from;
        MPI_Recv(message, LENGTH, MPI_DOUBLE, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &from);
        idle[waiting++] = from.MPI_SOURCE, ticket = (size_t)message[TICKET];
        if (status == BGS_OK)
            status = bgs_tell_cut(solver, ticket, message[NUMBER], CUSTOMERS, NULL, message + VECTOR, 0, NULL);
        if (status == BGS_OK) status = bgs_finish_task(solver, ticket, BGS_CONTINUE);
    }
}

int main(int argc, char **argv) {
    int rank, ranks;
    bgs_status status = BGS_OK;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks < 2 || ranks > MOST_RANKS) {
        status = BGS_ERROR_INVALID_ARGUMENT;
        if (rank == 0) fprintf(stderr, "mpi_workers needs from 2 to %d ranks\n", MOST_RANKS);
    } else if (rank > 0) {
        work();
    } else {
        double best = NAN, end[LENGTH] = {0};
        bgs_solver *solver = bgs_create(CUSTOMERS);
        status = direct(solver, ranks - 1);
        if (status >= 0) bgs_result(solver, NULL, &best);
        printf("%s: bound %.17g\n", bgs_last_message(solver), -best);
        for (int worker = 1; worker < ranks; worker++) MPI_Send(end, LENGTH, MPI_DOUBLE, worker, 0, MPI_COMM_WORLD);
        bgs_destroy(solver);
    }
    MPI_Finalize();
    return status != BGS_OK;
}
