/* Arguments, options, call order, progress, the log and checkpoints. */
#include "harness.h"
#include <fenv.h>
#include <locale.h>

static int32_t value_only(size_t n, const double *x, double *f, void *user) {
    return ++*(int *)user, *f = bowl_at(n, x), 0;
}
static int32_t gradient_only(size_t n, const double *x, double *g, void *user) {
    double f;
    return bowl(n, x, &f, g, user);
}

static void creation(void) {
    CHECK(!bgs_create(0));
    SAYS(NULL, "n is 0");
    CHECK(!bgs_create((size_t)-1) && !bgs_create((size_t)1 << 60));
    SAYS(NULL, "too large");
    bgs_destroy(NULL);
    CHECK(bgs_minimize(NULL, NULL, NULL) == BGS_ERROR_NULL_POINTER && !strcmp(bgs_version(), BGS_VERSION));
    for (int code = BGS_ERROR_INTERNAL - 1; code <= BGS_RUNNING + 1; code++)
        CHECK(!strcmp(bgs_status_text(code), "unknown status") == (code < BGS_ERROR_INTERNAL || code > BGS_RUNNING));
}

static void bad_arguments_leave_the_solver_usable(bgs_solver *solver) {
    double x[3] = {1, NAN, 3}, f = 9, nans[3] = {0, NAN, 0}, one = 1;
    size_t starts[2] = {0, 1}, column = 3;
    CHECK(bgs_minimize(solver, x, &f) == BGS_ERROR_OUT_OF_ORDER);
    SAYS(solver, "no objective");
    CHECK(bgs_set_objective(solver, NULL, gradient_only, NULL) == BGS_ERROR_NULL_POINTER);
    bgs_set_objective_combined(solver, bowl, NULL);
    CHECK(bgs_minimize(solver, x, NULL) == BGS_ERROR_NULL_POINTER &&
          bgs_minimize(solver, NULL, &f) == BGS_ERROR_NULL_POINTER);
    SAYS(solver, "\"x\"");
    CHECK(bgs_minimize(solver, x, &f) == BGS_ERROR_INVALID_ARGUMENT && x[0] == 1 && f == 9);
    SAYS(solver, "x[1] is NaN");
    CHECK(bgs_set_bounds(solver, nans, NULL) == BGS_ERROR_INVALID_ARGUMENT &&
          bgs_set_real(solver, NULL, 1) == BGS_ERROR_NULL_POINTER);
    CHECK(bgs_set_constraints(solver, 1, starts, &column, &one, NULL, &one) == BGS_ERROR_INVALID_ARGUMENT);
    SAYS(solver, "column 3");
    x[1] = 2;
    CHECK(bgs_minimize(solver, x, &f) == BGS_OK && f < -4.9999);
}

static void options_as_people_type_them(bgs_solver *solver) {
    char text[512], name[512];
    double real;
    int64_t whole;
    CHECK(bgs_set_string(solver, " Max_Evaluations\t", " 1e5 ") == BGS_OK);
    CHECK(bgs_get_integer(solver, "max_evaluations", &whole) == BGS_OK && whole == 100000);
    CHECK(bgs_set_string(solver, "TOLERANCE", "2.5D-6") == BGS_OK &&
          bgs_set_string(solver, "method", " Paper ") == BGS_OK);
    const char *refused[] = {"1,5", "abc", "", "-1", "nan", "1e-6x", "\xff"};
    for (int k = 0; k < 7; k++) {
        CHECK(bgs_set_string(solver, "tolerance", refused[k]) == BGS_ERROR_INVALID_VALUE);
        SAYS(solver, "\"tolerance\"");
    }
    CHECK(bgs_get_real(solver, "tolerance", &real) == BGS_OK && real == 2.5e-6);
    CHECK(bgs_set_real(solver, "max_evaluations", 2.5) == BGS_ERROR_INVALID_VALUE &&
          bgs_set_integer(solver, "tolerance", 0) == BGS_OK);
    CHECK(bgs_set_real(solver, "sampling_radios", 1) == BGS_ERROR_UNKNOWN_NAME);
    SAYS(solver, "\"sampling_radius\"");
    CHECK(bgs_get_string(solver, "method", text, 5) == BGS_ERROR_INVALID_ARGUMENT);
    for (size_t i = 0; i < bgs_option_count(); i++) {
        CHECK(bgs_option_type(i) && !bgs_option_text(i, "name", name, 512) &&
              !bgs_option_text(i, "default", text, 512));
        CHECK(bgs_set_string(solver, name, text) == BGS_OK);
    }
    CHECK(!bgs_option_type(bgs_option_count()) && bgs_option_text(bgs_option_count(), "name", name, 512) < 0);
}

static void every_form_of_objective(bgs_solver *solver) {
    double x[3][3] = {{4, 4, 4}, {4, 4, 4}, {4, 4, 4}}, f[3];
    int calls = 0;
    bgs_set_objective_combined(solver, bowl, NULL);
    CHECK(bgs_minimize(solver, x[0], f) == BGS_OK);
    bgs_set_objective(solver, value_only, gradient_only, &calls);
    CHECK(bgs_minimize(solver, x[1], f + 1) == BGS_OK && !memcmp(x[0], x[1], sizeof *x) &&
          calls == count_of(solver, "evaluations"));
    bgs_set_objective(solver, value_only, NULL, &calls);
    CHECK(bgs_minimize(solver, x[2], f + 2) >= 0 && f[2] < -5 + 1e-4);
    /* A gradient takes four values, and now and then eight more that measure the noise. */
    int64_t more = count_of(solver, "evaluations") - 4 * count_of(solver, "gradient_evaluations");
    CHECK(more >= 0 && more % 8 == 0 && more <= 200);
}

static void calls_out_of_order_do_no_harm(bgs_solver *solver) {
    double x[3] = {4, 4, 4}, lone[3] = {4, 4, 4}, f, g[3];
    size_t count;
    CHECK(bgs_ask(solver, &count) == BGS_ERROR_OUT_OF_ORDER && bgs_result(solver, x, &f) == BGS_ERROR_OUT_OF_ORDER);
    CHECK(bgs_start(solver, x) == BGS_OK && bgs_tell(solver, 1, &f, g, NULL) == BGS_ERROR_OUT_OF_ORDER);
    CHECK(bgs_ask(solver, &count) == BGS_OK && count == 1 && bgs_ask(solver, &count) == BGS_ERROR_OUT_OF_ORDER);
    bowl(3, x, &f, g, NULL);
    CHECK(bgs_tell(solver, 2, &f, g, NULL) == BGS_ERROR_INVALID_ARGUMENT &&
          bgs_tell(solver, 1, &f, NULL, NULL) == BGS_ERROR_BAD_ORACLE);
    SAYS(solver, "without a gradient");
    CHECK(bgs_tell_cut(solver, 1, f, 3, NULL, g, 0, NULL) < 0 && bgs_tell_cut(solver, 0, f, 2, NULL, g, 0, NULL) < 0);
    CHECK(bgs_tell(solver, 1, &f, g, NULL) == BGS_OK && bgs_tell(solver, 1, &f, g, NULL) == BGS_ERROR_OUT_OF_ORDER);
    CHECK(drive(solver, 3, bowl, NULL) == BGS_OK && bgs_result(solver, x, &f) == BGS_OK);
    CHECK(solve(solver, 3, bowl, NULL, lone, &f) == BGS_OK && !memcmp(x, lone, sizeof x));
}

typedef struct {
    int calls, stop_at, lines;
    bgs_status last;
    double f;
    size_t size;
    uint8_t *checkpoint;
} watcher;

static int32_t watch(const bgs_solver *solver, bgs_status status, int64_t evaluations, double f, void *user) {
    watcher *seen = user;
    CHECK(seen->last == BGS_RUNNING && f <= seen->f && evaluations == count_of(solver, "evaluations"));
    CHECK(bgs_stop((bgs_solver *)(uintptr_t)solver) == BGS_ERROR_BUSY);
    seen->last = status, seen->f = f;
    if (++seen->calls == 2) {
        CHECK(bgs_save(solver, NULL, 0, &seen->size) == BGS_OK && (seen->checkpoint = malloc(seen->size)));
        CHECK(bgs_save(solver, seen->checkpoint, seen->size - 1, &seen->size) < 0);
        CHECK(bgs_save(solver, seen->checkpoint, seen->size, &seen->size) == BGS_OK);
    }
    return seen->calls == seen->stop_at;
}
static void count_line(const char *line, void *user) { ((watcher *)user)->lines += *line && !strchr(line, '\n'); }

static void progress_sees_the_end_and_can_stop_or_save(bgs_solver *solver) {
    for (int stop_at = 3; stop_at >= 0; stop_at -= 3) {
        watcher seen = {.stop_at = stop_at, .last = BGS_RUNNING, .f = INFINITY};
        double x[3] = {4, 4, 4}, resumed[3], f;
        bgs_set_objective_combined(solver, bowl, NULL), bgs_set_progress(solver, watch, &seen),
            bgs_set_log(solver, count_line, &seen);
        bgs_set_integer(solver, "log_level", stop_at ? 2 : 0);
        CHECK(bgs_minimize(solver, x, &f) == (stop_at ? BGS_STOPPED : BGS_OK));
        CHECK(seen.f == f && seen.last == bgs_result(solver, NULL, NULL) && seen.lines == (stop_at ? 5 : 0));
        CHECK(!bgs_set_progress(solver, NULL, NULL) && !bgs_restore(solver, seen.checkpoint, seen.size) &&
              !bgs_resume(solver));
        CHECK(bgs_run(solver, resumed, NULL) == BGS_OK && (stop_at || !memcmp(x, resumed, sizeof x)));
        free(seen.checkpoint);
    }
}

static void limits_have_their_own_statuses(bgs_solver *solver) {
    const struct {
        const char *name;
        double tight, loose;
        bgs_status status;
    } limits[] = {{"max_iterations", 2, INFINITY, BGS_ITERATION_LIMIT},
                  {"max_seconds", 0, INFINITY, BGS_TIME_LIMIT},
                  {"target_value", 0, -INFINITY, BGS_TARGET_REACHED}};
    for (int k = 0; k < 3; k++) {
        double x[3] = {9, 9, 9}, f;
        CHECK(!bgs_set_real(solver, limits[k].name, limits[k].tight) &&
              solve(solver, 3, bowl, NULL, x, &f) == limits[k].status);
        CHECK(f == bowl_at(3, x) && (k != 0 || count_of(solver, "iterations") == 2) && (k != 2 || f <= 0));
        CHECK(!bgs_set_real(solver, limits[k].name, limits[k].loose));
    }
}

/* This leaves the environment as it found it, without fesetenv: MinGW's does not restore the SSE register. */
static int32_t rounds_up(size_t n, const double *x, double *f, double *g, void *user) {
    CHECK(fegetround() == FE_UPWARD && !fetestexcept(FE_ALL_EXCEPT) && !fesetround(FE_TONEAREST));
    bowl(n, x, f, g, user);
    return feclearexcept(FE_ALL_EXCEPT) || fesetround(FE_UPWARD);
}

static void the_floating_point_environment_is_kept_apart(bgs_solver *solver) {
    double x[3] = {4, 4, 4}, plain[3] = {4, 4, 4}, f;
    CHECK(solve(solver, 3, bowl, NULL, plain, &f) == BGS_OK && !fesetround(FE_UPWARD) && !feclearexcept(FE_ALL_EXCEPT));
    CHECK(solve(solver, 3, rounds_up, NULL, x, &f) == BGS_OK && !fetestexcept(FE_ALL_EXCEPT) &&
          fegetround() == FE_UPWARD);
    CHECK(!fesetround(FE_TONEAREST) && !memcmp(x, plain, sizeof x));
}

static int32_t kinked_at_whole_numbers(size_t n, const double *x, void *user) {
    return ++*(int *)user, x[n - 1] == floor(x[n - 1]) ? BGS_NOT_DIFFERENTIABLE : BGS_CONTINUE;
}

static void only_the_papers_method_asks_about_kinks(bgs_solver *solver) {
    double x[3] = {4, 4, 4}, f;
    int calls = 0;
    bgs_set_objective_combined(solver, bowl, NULL), bgs_set_differentiable(solver, kinked_at_whole_numbers, &calls);
    CHECK(bgs_minimize(solver, x, &f) == BGS_OK && f < -4.9999 && (calls > 0) == (*method == 'p'));
}

static int32_t bad_index(size_t n, const double *x, size_t component, int32_t needs, bgs_reply *reply, void *user) {
    (void)component, (void)needs, (void)user;
    CHECK(bgs_reply_cut(reply, 0, 1, &n, x, 0, NULL) == BGS_ERROR_INVALID_ARGUMENT);
    return bgs_reply_cut(reply, 0, n, NULL, x, 0, NULL);
}

static void a_bad_reply_ends_the_run(bgs_solver *solver) {
    double x[3] = {4, 4, 4}, f;
    CHECK(!bgs_set_oracle(solver, bad_index, NULL) && bgs_minimize(solver, x, &f) == BGS_ERROR_BAD_ORACLE);
    SAYS(solver, "position 3");
}

static void sizes_that_overflow_are_refused(bgs_solver *solver) {
    double x[3] = {4, 4, 4}, f;
    for (int power = 31; power < 63; power += 4) {
        bgs_set_integer(solver, *method == 'p' ? "sample_size" : "max_cuts", (int64_t)1 << power);
        CHECK(solve(solver, 3, bowl, NULL, x, &f) == BGS_ERROR_OUT_OF_MEMORY && x[0] == 4);
    }
}

int main(int argc, char **argv) {
    void (*tests[])(bgs_solver *) = {bad_arguments_leave_the_solver_usable,
                                     options_as_people_type_them,
                                     every_form_of_objective,
                                     calls_out_of_order_do_no_harm,
                                     progress_sees_the_end_and_can_stop_or_save,
                                     limits_have_their_own_statuses,
                                     the_floating_point_environment_is_kept_apart,
                                     only_the_papers_method_asks_about_kinks,
                                     a_bad_reply_ends_the_run,
                                     sizes_that_overflow_are_refused};
    CHECK(argc < 2 || (setlocale(LC_ALL, argv[1]) && *localeconv()->decimal_point == ','));
    creation();
    run_each_way(tests, sizeof tests / sizeof *tests, 3);
    return 0;
}
