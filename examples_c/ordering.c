/* Relax-and-cut: the LP bound of a linear ordering problem on generated data.
 *
 *   maximise the sum over i < j of gain(i,j) z(i,j),  where z(i,j) = 1 puts item i before item j,
 *   subject to 0 <= z(i,j) + z(j,k) - z(i,k) <= 1 for all i < j < k.
 *
 * A triangle inequality gets a price, which is a new variable, once the recovered z misses it. It loses the price once
 * that is 0 and z has room to spare. For comparison, "restart" begins a new run after each change, and "all" prices
 * every inequality from the start. */
#include <bgs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The steps between two changes. A new run needs more before its z tells anything. */
enum { STEPS = 20, STEPS_OF_A_RESTART = 100 };
/* A change adds at most so many inequalities, and so many on one pair. */
enum { MOST_NEW = 1000, MOST_ON_A_PAIR = 6 };
/* An inequality gets a price if z misses it by the first, and may lose it if z is inside by the second. */
static const double LEAST_MISS = 1e-4, SPARE_ROOM = 0.01;

/* sign * (z[ij] + z[jk] - z[ik]) is at most 1, or at most 0 if the sign is negative. */
typedef struct {
    size_t ij, jk, ik;
    double sign, room;
    int is_priced;
} triangle;

typedef struct {
    size_t pairs, triangles, n;
    double base, *gain, *z, *g;
    triangle *all, **priced; /* the first n of `priced` belong to the solver's variables */
    long calls;
} ordering;

static void *zeros(size_t count, size_t size) {
    void *block = calloc(count + 1, size);
    if (!block) fputs("out of memory\n", stderr), exit(1);
    return block;
}

static bgs_status check(const bgs_solver *solver, bgs_status status) {
    if (status < 0) fprintf(stderr, "%s\n", bgs_last_message(solver)), exit(1);
    return status;
}

static size_t pair(size_t i, size_t j) { return j * (j - 1) / 2 + i; }

/* From 0 to 99 votes for i before j and for j before i. The items' own order gets `lead` more. */
static ordering generate(size_t items, double lead) {
    ordering p = {items * (items - 1) / 2, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, 0};
    size_t most = items * (items - 1) * (items - 2) / 3;
    uint64_t state = 1;
    p.gain = zeros(p.pairs, sizeof(double)), p.z = zeros(p.pairs, sizeof(double)), p.g = zeros(most, sizeof(double));
    p.all = zeros(most, sizeof(triangle)), p.priced = zeros(most, sizeof(triangle *));
    for (size_t k = 0; k < 2 * p.pairs; k++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        double votes = (double)((state >> 33) % 100);
        if (k % 2) p.gain[k / 2] -= votes, p.base += votes;
        else p.gain[k / 2] = votes + lead;
    }
    for (size_t k = 2; k < items; k++)
        for (size_t j = 1; j < k; j++)
            for (size_t i = 0; i < 2 * j; i++)
                p.all[p.triangles++] = (triangle){pair(i / 2, j), pair(j, k), pair(i / 2, k), i % 2 ? -1 : 1, 0, 0};
    return p;
}

/* How far z is inside an inequality. That is also the slope, along its price, of the cut that z gives. */
static double room(const triangle *t, const double *z) {
    return (t->sign > 0) - t->sign * (z[t->ij] + z[t->jk] - z[t->ik]);
}

/* The best z under the prices x rides along with its cut. */
static int32_t subproblem(size_t n, const double *x, size_t component, int32_t needs, bgs_reply *reply, void *user) {
    ordering *p = user;
    double f = p->base;
    (void)component, (void)needs, p->calls++;
    memcpy(p->z, p->gain, p->pairs * sizeof(double));
    for (size_t i = 0; i < n; i++) {
        const triangle *t = p->priced[i];
        p->z[t->ij] -= t->sign * x[i], p->z[t->jk] -= t->sign * x[i], p->z[t->ik] += t->sign * x[i];
    }
    for (size_t k = 0; k < p->pairs; k++) p->z[k] = p->z[k] > 0, f += p->gain[k] * p->z[k];
    for (size_t i = 0; i < n; i++) p->g[i] = room(p->priced[i], p->z), f += x[i] * p->g[i];
    bgs_reply_cut(reply, f, n, NULL, p->g, p->pairs, p->z);
    return BGS_CONTINUE;
}

static int by_room(const void *a, const void *b) {
    const triangle *s = *(triangle *const *)a, *t = *(triangle *const *)b;
    return s->room != t->room ? (s->room < t->room ? -1 : 1) : (s > t) - (s < t);
}

/* Lists the inequalities that z misses most after those that have a price, and returns their number. */
static size_t separate(ordering *p) {
    size_t count = 0;
    for (triangle *t = p->all; t < p->all + p->triangles; t++)
        if ((t->room = room(t, p->z)) < -LEAST_MISS && !t->is_priced) p->priced[p->n + count++] = t;
    qsort(p->priced + p->n, count, sizeof(triangle *), by_room);
    int *uses = zeros(p->pairs, sizeof(int));
    size_t chosen = 0;
    for (size_t i = 0; i < count && chosen < MOST_NEW; i++) {
        triangle *t = p->priced[p->n + i];
        if (uses[t->ij] == MOST_ON_A_PAIR || uses[t->jk] == MOST_ON_A_PAIR || uses[t->ik] == MOST_ON_A_PAIR) continue;
        uses[t->ij]++, uses[t->jk]++, uses[t->ik]++, t->is_priced = 1;
        p->priced[p->n + chosen++] = t;
    }
    free(uses);
    return chosen;
}

/* Gives the solver a variable for each of `count` new inequalities. Each cut's slopes follow from its z. */
static void add_prices(bgs_solver *solver, ordering *p, size_t count) {
    size_t sizes[4];
    check(solver, bgs_get_cut_sizes(solver, sizes));
    double *z = zeros(sizes[3], sizeof(double)), *lower = zeros(count, sizeof(double));
    double *slopes = zeros(sizes[0] * count, sizeof(double));
    check(solver, bgs_get_cuts(solver, sizes, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, z));
    for (size_t k = 0; k < sizes[0]; k++)
        for (size_t i = 0; i < count; i++) slopes[k * count + i] = room(p->priced[p->n + i], z + k * p->pairs);
    check(solver, bgs_add_variables(solver, count, lower, NULL, NULL, sizes[0], slopes, NULL));
    free(z), free(lower), free(slopes);
}

/* Takes the idle prices out of the list and out of x, and returns their number and their old `places`. */
static size_t drop_idle(ordering *p, double *x, size_t *places) {
    size_t count = 0, kept = 0;
    for (size_t i = 0; i < p->n; i++) {
        triangle *t = p->priced[i];
        if (x[i] == 0 && room(t, p->z) > SPARE_ROOM && count + 1 < p->n) t->is_priced = 0, places[count++] = i;
        else p->priced[kept] = t, x[kept++] = x[i];
    }
    memset(x + kept, 0, count * sizeof(double));
    p->n = kept;
    return count;
}

static bgs_solver *started(ordering *p, const double *x, double target) {
    bgs_solver *solver = bgs_create(p->n);
    double *lower = zeros(p->n, sizeof(double));
    check(solver, bgs_set_bounds(solver, lower, NULL));
    check(solver, bgs_set_components(solver, 1, &p->pairs));
    check(solver, bgs_set_oracle(solver, subproblem, p));
    check(solver, bgs_set_real(solver, "target_value", target));
    check(solver, bgs_start(solver, x));
    free(lower);
    return solver;
}

static void set_steps(bgs_solver *solver, int64_t more) {
    int64_t steps = 0;
    check(solver, bgs_result_integer(solver, "iterations", &steps));
    check(solver, bgs_set_integer(solver, "max_iterations", steps + more));
}

/* Changes the prices every few steps, until the run ends at a z that misses nothing. */
static bgs_solver *relax_and_cut(ordering *p, double *x, double target, int restarts) {
    size_t *places = zeros(p->triangles, sizeof(size_t));
    bgs_solver *solver = started(p, x, target);
    for (;;) {
        set_steps(solver, restarts ? STEPS_OF_A_RESTART : STEPS);
        check(solver, bgs_resume(solver));
        bgs_status status = check(solver, bgs_run(solver, NULL, NULL));
        if (status != BGS_OK && status != BGS_STALLED && status != BGS_ITERATION_LIMIT) break;
        check(solver, bgs_result_vector(solver, "primal", p->pairs, p->z));
        check(solver, bgs_result_vector(solver, "centre", p->n, x));
        size_t idle = drop_idle(p, x, places), missed = separate(p);
        if (!missed && status != BGS_ITERATION_LIMIT) break;
        if (!restarts) check(solver, bgs_remove_variables(solver, idle, places)), add_prices(solver, p, missed);
        p->n += missed;
        if (restarts && missed + idle) bgs_destroy(solver), solver = started(p, x, target);
    }
    free(places);
    return solver;
}

int main(int argc, char **argv) {
    int items = argc > 1 ? atoi(argv[1]) : 40;
    const char *mode = argc > 2 ? argv[2] : "keep";
    int restarts = !strcmp(mode, "restart"), prices_all = !strcmp(mode, "all");
    if (argc > 4 || items < 3 || items > 200 || !(restarts || prices_all || !strcmp(mode, "keep")))
        return fputs("usage: ordering [ITEMS from 3 to 200] [keep|restart|all] [TARGET]\n", stderr), 2;
    ordering p = generate((size_t)items, 30);
    double *x = zeros(p.triangles, sizeof(double)), target = argc > 3 ? atof(argv[3]) : -INFINITY, bound = NAN;
    clock_t began = clock();

    for (size_t k = 0; k < p.pairs; k++) p.z[k] = p.gain[k] > 0;
    if (!prices_all) p.n = separate(&p);
    while (p.n < (prices_all ? p.triangles : 1)) p.priced[p.n] = p.all + p.n, p.priced[p.n++]->is_priced = 1;
    bgs_solver *solver = prices_all ? started(&p, x, target) : relax_and_cut(&p, x, target, restarts);
    if (prices_all) check(solver, bgs_run(solver, NULL, NULL));
    bgs_status status = bgs_result(solver, NULL, &bound);
    printf("%s\nbound %.4f after %ld calls and %.2f s, with %zu of %zu inequalities priced\n", bgs_last_message(solver),
           bound, p.calls, (double)(clock() - began) / CLOCKS_PER_SEC, p.n, p.triangles);
    bgs_destroy(solver);
    free(x), free(p.gain), free(p.z), free(p.g), free(p.all), free(p.priced);
    return status != BGS_OK && status != BGS_TARGET_REACHED;
}
