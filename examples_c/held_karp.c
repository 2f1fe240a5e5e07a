/* The Held-Karp lower bound on a travelling salesman's tour, from a TSPLIB file with coordinates.
 * Each city's degree is priced, which leaves a cheapest 1-tree; the best prices give the bound. */
#include "input.h"
#include <bgs.h>

typedef struct {
    size_t n;
    double *length; /* n by n */
    double *reach;  /* the cheapest link from each city to the tree */
    size_t *link, *waiting;
} cities;

static double euclidean(const double *a, const double *b) { return floor(hypot(a[0] - b[0], a[1] - b[1]) + 0.5); }
static double ceiling(const double *a, const double *b) { return ceil(hypot(a[0] - b[0], a[1] - b[1])); }
static double pseudo(const double *a, const double *b) {
    return ceil(sqrt((pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2)) / 10));
}
/* TSPLIB writes degrees.minutes, and fixes these values of pi and of the earth's radius. */
static double radians(double angle) { return 3.141592 * (trunc(angle) + (angle - trunc(angle)) * 5 / 3) / 180; }
static double geographic(const double *a, const double *b) {
    double across = cos(radians(a[1]) - radians(b[1])), u = radians(a[0]), v = radians(b[0]);
    return floor(6378.388 * acos(fmin(1, ((1 + across) * cos(u - v) - (1 - across) * cos(u + v)) / 2)) + 1);
}
static const struct {
    const char *name;
    double (*length)(const double *, const double *);
} kinds[] = {{"EUC_2D", euclidean}, {"CEIL_2D", ceiling}, {"ATT", pseudo}, {"GEO", geographic}};

static cities read_cities(const char *path) {
    input file = open_input(path);
    double (*length)(const double *, const double *) = NULL;
    size_t n = 0;
    for (char *line; !(line = next_line(&file)) || strncmp(line, "NODE_COORD_SECTION", 18);) {
        if (!line) reject(&file, "there is no NODE_COORD_SECTION: this is not a TSPLIB file with coordinates");
        char *value = line + strcspn(line, " \t:");
        value += strspn(value, " \t:");
        if (!strncmp(line, "DIMENSION", 9)) file.word = value, n = next_count(&file, "the dimension", 3, 30000);
        if (strncmp(line, "EDGE_WEIGHT_TYPE", 16)) continue;
        value[strcspn(value, " \t")] = 0;
        for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
            if (!strcmp(value, kinds[k].name)) length = kinds[k].length;
        if (!length) reject(&file, "the distances are %.40s, but only EUC_2D, CEIL_2D, ATT and GEO are read", value);
    }
    if (!n || !length) reject(&file, "DIMENSION and EDGE_WEIGHT_TYPE must come before the coordinates");
    file.word = NULL;
    double *at = resize(NULL, 2 * n, sizeof(double));
    for (size_t i = 0; i < n; i++) {
        next_count(&file, "a city's number", i, i + 1);
        for (size_t k = 0; k < 2; k++) at[2 * i + k] = next_number(&file, "a coordinate");
    }
    cities map = {n, resize(NULL, n * n, sizeof(double)), resize(NULL, n, sizeof(double)),
                  resize(NULL, n, sizeof(size_t)), resize(NULL, n, sizeof(size_t))};
    for (size_t i = 0; i < n * n; i++) map.length[i] = length(at + 2 * (i / n), at + 2 * (i % n));
    free(at), free(file.text);
    return map;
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
