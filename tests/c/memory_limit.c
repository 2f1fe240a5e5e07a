/* Under a limit on address space, as with ulimit -v, a run either fits or is refused. It never aborts. */
#define _XOPEN_SOURCE 700
#include "harness.h"

#ifdef _WIN32
#include <windows.h>

static int limit_memory(size_t bytes) {
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limit = {.ProcessMemoryLimit = bytes};
    limit.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_PROCESS_MEMORY;
    HANDLE job = CreateJobObject(NULL, NULL);
    return SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limit, sizeof limit) &&
           AssignProcessToJobObject(job, GetCurrentProcess());
}
#else
#include <sys/resource.h>

static int limit_memory(size_t bytes) { return !setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}); }
#endif

/* Runs with x[0] + x[1] >= 3 and x[0] + tilt * x[1] <= 1, from 0. */
static bgs_status with_rows(double tilt) {
    const size_t starts[] = {0, 2, 4}, columns[] = {0, 1, 0, 1};
    const double values[] = {1, 1, 1, tilt}, lower[] = {3, -INFINITY}, upper[] = {INFINITY, 1};
    double x[2] = {0, 0}, f;
    bgs_solver *solver = bgs_create(2);
    CHECK(bgs_set_constraints(solver, 2, starts, columns, values, lower, upper) == BGS_OK);
    bgs_status status = solve(solver, 2, bowl, NULL, x, &f);
    bgs_destroy(solver);
    return status;
}

int main(void) {
    static double x[3000000];
    int refused = 0, ran = 0;
    CHECK(limit_memory(200 << 20) && !bgs_create(100000000));
    /* Without room for the sparse master, "infeasible" still takes a proof. */
    CHECK(with_rows(1) == BGS_ERROR_INFEASIBLE && with_rows(0.5) == BGS_OK);
    for (double gap = 1e-3; gap > 1e-6; gap /= 3) CHECK(with_rows(1 - gap) != BGS_ERROR_INFEASIBLE);
    for (size_t n = 400; n < 3000000; n = n * 3 / 2)
        for (int paper = 0; paper < 2; paper++) {
            bgs_solver *solver = bgs_create(n);
            if (!solver) continue;
            bgs_set_string(solver, "method", paper ? "paper" : "adaptive");
            bgs_set_integer(solver, "max_evaluations", n < 5000 ? 300 : 5);
            memset(x, 0, sizeof x);
            double f;
            bgs_status status = solve(solver, n, bowl, NULL, x, &f);
            CHECK(status == BGS_ERROR_OUT_OF_MEMORY || status == BGS_EVALUATION_LIMIT || status == BGS_OK);
            if (status < 0) SAYS(solver, "cannot allocate");
            refused += status < 0, ran += status >= 0;
            bgs_destroy(solver);
        }
    CHECK(refused > 5 && ran > 5);
    return 0;
}
