/* The Held-Karp lower bound on a travelling salesman's tour, from a TSPLIB file.
 * Each city's degree is priced, which leaves a cheapest 1-tree; the best prices give the bound. */
#include "tsplib.h"
#include <bgs.h>

typedef struct {
    size_t n;
    double *length; /* n by n */
    double *reach;  /* the cheapest link from each city to the tree */
    size_t *link, *waiting;
} cities;

static cities read_cities(const char *path) {
    size_t n;
    double *length = read_tsplib(path, &n);
    return (cities){n, length, resize(NULL, n, sizeof(double)), resize(NULL, n, sizeof(size_t)),
                    resize(NULL, n, sizeof(size_t))};
}

/* The bound at the prices x, negated because the library minimises. Its slope is 2 less each degree. */
static int32_t negated_bound(size_t n, const double *x, double *f, double *g, void *user) {
    cities *map = user;
    *f = 0;
    for (size_t i = 0; i < n; i++) *f += 2 * x[i], g[i] = 2, map->reach[i] = INFINITY, map->waiting[i] = i;
    /* Prim's algorithm spans the cities from 1 on. The waiting ones are waiting[2] to waiting[end - 1]. */
    for (size_t end = n, newest = 1; end > 2;) {
        size_t nearest = 2;
        for (size_t k = 2; k < end; k++) {
            size_t city = map->waiting[k];
            double cost = map->length[newest * n + city] + x[newest] + x[city];
            if (cost < map->reach[city]) map->reach[city] = cost, map->link[city] = newest;
            if (map->reach[city] < map->reach[map->waiting[nearest]]) nearest = k;
        }
        newest = map->waiting[nearest];
        map->waiting[nearest] = map->waiting[--end];
        *f -= map->reach[newest], g[newest] -= 1, g[map->link[newest]] -= 1;
    }
    /* City 0 joins by its two cheapest edges. */
    for (size_t edges = 0, taken = 0; edges < 2; edges++) {
        size_t best = taken == 1 ? 2 : 1;
        for (size_t city = 1; city < n; city++)
            if (city != taken && map->length[city] + x[city] < map->length[best] + x[best]) best = city;
        *f -= map->length[best] + x[0] + x[best], g[0] -= 1, g[best] -= 1;
        taken = best;
    }
    return BGS_CONTINUE;
}

int main(int argc, char **argv) {
    if (argc != 2) return fputs("usage: held_karp TSPLIB_FILE\n", stderr), 2;
    cities map = read_cities(argv[1]);
    double *prices = memset(resize(NULL, map.n, sizeof(double)), 0, map.n * sizeof(double)), f = NAN;
    int64_t evaluations = 0;
    bgs_solver *solver = bgs_create(map.n);
    bgs_set_objective_combined(solver, negated_bound, &map);
    bgs_status status = bgs_minimize(solver, prices, &f);
    printf("%s\n", bgs_last_message(solver));
    if (bgs_result_integer(solver, "evaluations", &evaluations) == BGS_OK)
        printf("Held-Karp bound: %.1f (%zu cities, %lld 1-trees)\n", -f, map.n, (long long)evaluations);
    bgs_destroy(solver);
    free(prices), free(map.length), free(map.reach), free(map.link), free(map.waiting);
    return status != BGS_OK;
}
