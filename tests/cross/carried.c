/* Checkpoints that are carried between platforms. scripts/cross runs each command on each platform.
 *   write STEM     pauses runs of several kinds, and saves them as STEM-k.bgs
 *   resume STEM    takes those runs to their minimum
 *   report FILE... prints what checkpoints hold, to the bit */
#include "../c/harness.h"
#include <inttypes.h>

static const struct {
    size_t n;
    const char *option, *value;
} kinds[] = {{9, "method", "paper"},    {9, "metric", "dense"},  {9, "batch_size", "3"},    {9, "gradients", "central"},
             {41, "metric", "limited"}, {9, "master", "sparse"}, {41, "metric", "diagonal"}};

static void write_or_resume(size_t k, const char *stem, int is_writing) {
    char path[1024];
    double x[41], lower[41], f;
    size_t n = kinds[k].n;
    bgs_solver *solver = create(n);
    snprintf(path, sizeof path, "%s-%zu.bgs", stem, k);
    bgs_set_objective_combined(solver, bowl, NULL);
    if (is_writing) {
        for (size_t i = 0; i < n; i++) x[i] = 4.5, lower[i] = -1;
        CHECK(!bgs_set_string(solver, kinds[k].option, kinds[k].value) &&
              !bgs_set_integer(solver, "max_iterations", 3));
        CHECK(k % 2 == 0 || !bgs_set_bounds(solver, lower, NULL));
        CHECK(bgs_minimize(solver, x, &f) == BGS_ITERATION_LIMIT && f > -4.99 && !bgs_save_file(solver, path));
    } else {
        CHECK(!bgs_restore_file(solver, path) && !bgs_set_integer(solver, "max_iterations", 100000));
        CHECK(!bgs_resume(solver) && bgs_run(solver, x, &f) == BGS_OK && f < -4.999 && f >= -5);
    }
    bgs_destroy(solver);
}

static void print_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    printf(" %016" PRIx64, bits);
}

static void report(const char *path) {
    uint8_t head[64];
    FILE *file = fopen(path, "rb");
    CHECK(file && fread(head, 1, sizeof head, file) == sizeof head && !fclose(file));
    size_t n = stored_n(head, sizeof head);
    double *x = calloc(n, sizeof(double)), f = 0;
    bgs_solver *solver = create(n);
    CHECK(bgs_restore_file(solver, path) == BGS_OK);
    bgs_status status = bgs_result(solver, x, &f);
    printf("%s %d %" PRId64, path, status, status < 0 ? 0 : count_of(solver, "evaluations"));
    for (size_t i = 0; i <= n; i++) print_bits(i < n ? x[i] : f);
    puts("");
    bgs_destroy(solver), free(x);
}

int main(int argc, char **argv) {
    CHECK(argc > 2);
    if (!strcmp(argv[1], "report"))
        for (int k = 2; k < argc; k++) report(argv[k]);
    else
        for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
            write_or_resume(k, argv[2], !strcmp(argv[1], "write"));
    return 0;
}
