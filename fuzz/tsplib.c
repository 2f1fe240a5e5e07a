#include "reader.h"
#include "../examples_c/held_karp.c"

static void exercise(unsigned choice) {
    cities map = read_cities("input");
    size_t n = map.n;
    double *x = resize(NULL, 2 * n, sizeof(double)), f, degrees = 0;
    for (size_t i = 0; i < n; i++) {
        x[i] = choice >> i % 8 & 1;
        for (size_t j = 0; j < i; j++) assert(map.length[i * n + j] == map.length[j * n + i]);
    }
    negated_bound(n, x, &f, x + n, &map);
    for (size_t i = 0; i < n; i++) degrees += 2 - x[n + i];
    assert(isfinite(f) && degrees == 2 * (double)n);
}
