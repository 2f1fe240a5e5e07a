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

int main(void) {
    static double x[3000000];
    int refused = 0, ran = 0;
    CHECK(limit_memory(200 << 20) && !bgs_create(100000000));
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
