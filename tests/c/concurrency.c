/* Solvers on threads, nested solves, and a handle that moves: each equals its lone run. */
#include "harness.h"
#include <pthread.h>

typedef struct {
    int seed, depth;
    double x[4], f;
    bgs_solver *solver;
} job;

static job lone(int seed, int depth);

/* bowl, after solving another problem from start to end. */
static int32_t nesting(size_t n, const double *x, double *f, double *g, void *user) {
    job *own = user;
    static job expected;
    if (own->depth > 0 && x[0] == 4 + own->seed) {
        if (own->depth == 3) expected = lone(0, 0);
        job inner = lone(0, own->depth - 1);
        CHECK(!memcmp(inner.x, expected.x, sizeof inner.x));
    }
    return bowl(n, x, f, g, NULL);
}

static void *prepare(void *user) {
    job *own = user;
    own->solver = create(4);
    own->x[0] = 4 + own->seed;
    bgs_set_integer(own->solver, "seed", own->seed), bgs_set_integer(own->solver, "batch_size", 3);
    return NULL;
}

static void *complete(void *user) {
    job *own = user;
    if (!own->solver) prepare(own);
    CHECK(solve(own->solver, 4, nesting, own, own->x, &own->f) == BGS_OK);
    bgs_destroy(own->solver);
    return NULL;
}

static job lone(int seed, int depth) {
    job own = {.seed = seed, .depth = depth};
    return complete(&own), own;
}

static void *one_more_evaluation(void *user) {
    job *own = user;
    bgs_set_integer(own->solver, "max_evaluations", count_of(own->solver, "evaluations") + 7);
    CHECK(bgs_resume(own->solver) == BGS_OK && drive(own->solver, 4, bowl, NULL) == BGS_OK);
    return NULL;
}

static void matches_its_lone_run(const job *own) {
    job expected = lone(own->seed, 0);
    CHECK(!memcmp(own->x, expected.x, sizeof own->x) && own->f == expected.f);
}

int main(void) {
    EACH_WAY {
        pthread_t threads[32];
        job jobs[32], nested = lone(1, 3), moved = {.seed = 2}, threaded = {.seed = 3};
        for (int k = 0; k < 32; k++)
            jobs[k] = (job){.seed = k}, CHECK(!pthread_create(threads + k, NULL, complete, jobs + k));
        for (int k = 0; k < 32; k++) CHECK(!pthread_join(threads[k], NULL)), matches_its_lone_run(jobs + k);
        matches_its_lone_run(&nested);

        prepare(&moved), bgs_start(moved.solver, moved.x);
        do CHECK(!pthread_create(threads, NULL, one_more_evaluation, &moved) && !pthread_join(threads[0], NULL));
        while (bgs_result(moved.solver, moved.x, &moved.f) == BGS_EVALUATION_LIMIT);
        bgs_destroy(moved.solver), matches_its_lone_run(&moved);

        prepare(&threaded), bgs_set_integer(threaded.solver, "threads", 3);
        complete(&threaded), matches_its_lone_run(&threaded);
    }
    return 0;
}
