/* The one MEX file, for MATLAB and Octave: bgs_mex(command, id, ...). bgs_solver.m is its interface.
 *
 * It never calls back into the interpreter, so an error or Ctrl-C in the user's function meets no frame of
 * the library. Errors are raised only after the library has returned, and the host frees mxMalloc memory. */
#if defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#include "bgs.h"
#include "mex.h"
#include <string.h>
#ifndef _WIN32
#include <pthread.h>
#include <signal.h>
#include <unistd.h>
#endif

typedef struct {
    bgs_solver *solver;
    size_t n;
    double id;
} entry;

/* The live solvers. An id is never used twice, so a stale one finds nothing. */
static entry *table;
static size_t live;
static double last_id;

static void fail(const char *message) { mexErrMsgIdAndTxt("bgs:invalidArgument", "%s", message); }

static bgs_status check(const entry *self, bgs_status status) {
    if (status < 0) mexErrMsgIdAndTxt("bgs:error", "%s", bgs_last_message(self ? self->solver : NULL));
    return status;
}

/* The interpreter acts on Ctrl-C only between calls. So for the length of a long call, SIGINT interrupts the solver,
 * and is then sent again to the host's own handler. Octave blocks it on this thread and waits for it on another. */
#ifdef _WIN32
#define INTERRUPTIBLE(call) check(self, call)
#else
#define INTERRUPTIBLE(call) check(self, end_watch((begin_watch(self->solver), call)))

static bgs_solver *volatile watched;
static volatile sig_atomic_t was_signalled;
static struct sigaction hosts_action;
static sigset_t hosts_mask;

static void on_sigint(int number) { (void)number, was_signalled = 1, bgs_interrupt(watched); }

static void begin_watch(bgs_solver *solver) {
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = on_sigint, action.sa_flags = SA_RESTART;
    sigemptyset(&action.sa_mask);
    sigaddset(&action.sa_mask, SIGINT);
    watched = solver, was_signalled = 0;
    sigaction(SIGINT, NULL, &hosts_action);
    if (hosts_action.sa_handler != SIG_IGN) sigaction(SIGINT, &action, NULL);
    pthread_sigmask(SIG_UNBLOCK, &action.sa_mask, &hosts_mask);
}

static bgs_status end_watch(bgs_status status) {
    pthread_sigmask(SIG_SETMASK, &hosts_mask, NULL);
    sigaction(SIGINT, &hosts_action, NULL);
    if (was_signalled) kill(getpid(), SIGINT);
    return status;
}
#endif

static void destroy_all(void) {
    while (live) bgs_destroy(table[--live].solver);
    mxFree(table);
    table = NULL;
}

/* The `count` numbers of a full real array. If `optional`, an empty one gives NULL. */
static const double *numbers(const mxArray *array, size_t count, const char *name, int optional) {
    if (optional && mxIsEmpty(array)) return NULL;
    if (!mxIsDouble(array) || mxIsComplex(array) || mxIsSparse(array) || (size_t)mxGetNumberOfElements(array) != count)
        mexErrMsgIdAndTxt("bgs:invalidArgument", "%s must be %.0f real numbers", name, (double)count);
    return (const double *)mxGetData(array);
}

static size_t length(const mxArray *array) { return (size_t)mxGetNumberOfElements(array); }

/* Whole numbers, each less `first`: 1 for indices, 0 for sizes. */
static size_t *whole(const mxArray *array, size_t count, const char *name, int first) {
    const double *given = numbers(array, count, name, 0);
    size_t *converted = (size_t *)mxCalloc(count + 1, sizeof(size_t));
    for (size_t i = 0; i < count; i++) {
        if (!(given[i] >= first && given[i] < 1e15) || given[i] != (double)(size_t)given[i])
            mexErrMsgIdAndTxt("bgs:invalidArgument", "%s must hold whole numbers from %d", name, first);
        converted[i] = (size_t)given[i] - (size_t)first;
    }
    return converted;
}

static const char *text(const mxArray *array) {
    if (!mxIsChar(array)) fail("a name must be text");
    return mxArrayToString(array);
}

/* A path arrives as UTF-8 bytes, since mxArrayToString would give it in the locale's encoding. */
static const char *path(const mxArray *bytes) {
    char *copy = (char *)mxCalloc(length(bytes) + 1, 1);
    if (mxIsUint8(bytes) && !mxIsEmpty(bytes)) memcpy(copy, mxGetData(bytes), length(bytes));
    if (strlen(copy) != length(bytes)) fail("a path must be text without a NUL");
    return copy;
}

static double *matrix(mxArray **out, size_t rows, size_t columns) {
    *out = mxCreateDoubleMatrix((mwSize)rows, (mwSize)columns, mxREAL);
    return (double *)mxGetData(*out);
}

/* Each command has one output; several results come as a cell array. */
static mxArray *cells(size_t count, mxArray **items) {
    mxArray *all = mxCreateCellMatrix(1, (mwSize)count);
    for (size_t i = 0; i < count; i++) mxSetCell(all, (mwIndex)i, items[i]);
    return all;
}

#define COMMAND(name) static void name(entry *self, const mxArray **in, mxArray **out)

COMMAND(create) {
    size_t n = *whole(in[0], 1, "n", 0);
    table = (entry *)mxRealloc(table, (live + 1) * sizeof(entry));
    mexMakeMemoryPersistent(table);
    mexAtExit(destroy_all);
    *out = mxCreateDoubleScalar(++last_id);
    self = table + live;
    self->n = n, self->id = last_id, self->solver = bgs_create(n);
    if (!self->solver) check(NULL, BGS_ERROR_INVALID_ARGUMENT);
    if (live++ == 0) mexLock();
}

COMMAND(about) {
    static const char *fields[] = {"name", "default", "range", "help"};
    mxArray *items[3] = {mxCreateString(bgs_version()), mxCreateStructMatrix((mwSize)bgs_option_count(), 1, 4, fields),
                         mxCreateDoubleScalar((double)live)};
    char buffer[512];
    (void)self, (void)in;
    for (size_t i = 0; i < 4 * bgs_option_count(); i++) {
        check(NULL, bgs_option_text(i / 4, fields[i % 4], buffer, sizeof buffer));
        mxSetField(items[1], (mwIndex)(i / 4), fields[i % 4], mxCreateString(buffer));
    }
    *out = cells(3, items);
}

COMMAND(destroy) {
    (void)in, (void)out;
    bgs_destroy(self->solver);
    *self = table[--live];
    if (live == 0) mexUnlock();
}

COMMAND(set) {
    (void)out;
    if (mxIsChar(in[1])) check(self, bgs_set_string(self->solver, text(in[0]), text(in[1])));
    else check(self, bgs_set_real(self->solver, text(in[0]), *numbers(in[1], 1, "an option", 0)));
}

COMMAND(get) {
    char buffer[64];
    check(self, bgs_get_string(self->solver, text(in[0]), buffer, sizeof buffer));
    *out = mxCreateString(buffer);
}

COMMAND(bounds) {
    (void)out;
    check(self, bgs_set_bounds(self->solver, numbers(in[0], self->n, "lower", 1), numbers(in[1], self->n, "upper", 1)));
}

COMMAND(constraints) {
    size_t rows = length(in[0]) ? length(in[0]) - 1 : 0, *starts = whole(in[0], rows + 1, "starts", 0);
    (void)out;
    check(self, bgs_set_constraints(self->solver, rows, starts, whole(in[1], starts[rows], "columns", 1),
                                    numbers(in[2], starts[rows], "values", 0), numbers(in[3], rows, "lower", 1),
                                    numbers(in[4], rows, "upper", 1)));
}

COMMAND(components) {
    size_t count = *whole(in[0], 1, "count", 0);
    (void)out;
    check(self,
          bgs_set_components(self->solver, count, mxIsEmpty(in[1]) ? NULL : whole(in[1], count, "primal_sizes", 0)));
}

COMMAND(start) {
    const double *x = numbers(in[0], self->n, "x", 0);
    (void)out, INTERRUPTIBLE(bgs_start(self->solver, x));
}

COMMAND(linear) { (void)out, check(self, bgs_set_linear(self->solver, numbers(in[0], self->n, "c", 1))); }
COMMAND(nonlinear) {
    (void)out, check(self, bgs_set_nonlinear_constraints(self->solver, *whole(in[0], 1, "count", 0)));
}

/* The points, components, needs, cutoffs, gaps and numbers of `count` tasks from `first` on. */
static mxArray *tasks(entry *self, size_t first, size_t count) {
    size_t component = 0;
    int32_t needs = 0;
    mxArray *items[6];
    double *rows[6];
    for (size_t k = 0; k < 6; k++) rows[k] = matrix(items + k, k ? 1 : self->n, count);
    for (size_t i = 0; i < count; i++) {
        check(self, bgs_get_task(self->solver, first + i, rows[0] + i * self->n, &component, &needs));
        check(self, bgs_get_task_limits(self->solver, first + i, 1, rows[3] + i, rows[4] + i));
        rows[1][i] = (double)component + 1, rows[2][i] = needs, rows[5][i] = (double)(first + i) + 1;
    }
    return cells(6, items);
}

COMMAND(ask) {
    size_t count = 0;
    (void)in, check(self, bgs_ask(self->solver, &count));
    *out = tasks(self, 0, count);
}

COMMAND(take) {
    size_t ticket = 0;
    (void)in, INTERRUPTIBLE(bgs_take_task(self->solver, &ticket));
    *out = tasks(self, ticket, ticket > 0);
}

COMMAND(finish) {
    size_t task = *whole(in[0], 1, "task", 1), code = *whole(in[1], 1, "code", 0);
    (void)out, INTERRUPTIBLE(bgs_finish_task(self->solver, task, code < INT32_MAX ? (int32_t)code : INT32_MAX));
}

COMMAND(release) { (void)out, check(self, bgs_release_task(self->solver, *whole(in[0], 1, "task", 1))); }

COMMAND(cut) {
    size_t count = mxIsEmpty(in[2]) && !mxIsEmpty(in[3]) ? self->n : length(in[2]);
    (void)out;
    check(self,
          (*whole(in[5], 1, "the kind", 0) ? bgs_tell_feasibility_cut : bgs_tell_cut)(
              self->solver, *whole(in[0], 1, "task", 1), *numbers(in[1], 1, "f", 0), count,
              mxIsEmpty(in[2]) ? NULL : whole(in[2], count, "indices", 1), numbers(in[3], count, "the gradient", 0),
              length(in[4]), numbers(in[4], length(in[4]), "primal", 1)));
}

COMMAND(cuts) {
    size_t count = length(in[0]), *starts = whole(in[1], count + 1, "starts", 0);
    (void)out;
    check(self, bgs_tell_cuts(self->solver, 0, count, numbers(in[0], count, "f", 0), starts,
                              whole(in[2], starts[count], "indices", 1), numbers(in[3], starts[count], "G", 0),
                              length(in[4]), numbers(in[4], length(in[4]), "primal", 1)));
}

COMMAND(value) {
    (void)out;
    check(self, bgs_tell_value(self->solver, *whole(in[0], 1, "task", 1), *numbers(in[1], 1, "f", 0)));
}

COMMAND(tell) {
    size_t count = length(in[0]), *given = whole(in[0], count, "codes", 0);
    int32_t *codes = (int32_t *)mxCalloc(count + 1, sizeof(int32_t));
    char line[512];
    (void)out;
    for (size_t i = 0; i < count; i++) codes[i] = given[i] < INT32_MAX ? (int32_t)given[i] : INT32_MAX;
    INTERRUPTIBLE(bgs_tell(self->solver, count, NULL, NULL, codes));
    while (bgs_next_log_line(self->solver, line, sizeof line) == BGS_OK && *line) mexPrintf("%s\n", line);
}

COMMAND(status) {
    bgs_status now = check(self, bgs_result(self->solver, NULL, NULL));
    mxArray *items[2] = {mxCreateDoubleScalar(now),
                         mxCreateString(now == BGS_RUNNING ? bgs_status_text(now) : bgs_last_message(self->solver))};
    (void)in;
    *out = cells(2, items);
}

COMMAND(result) {
    const char *name = text(in[0]);
    size_t count = 0;
    check(self, bgs_result_size(self->solver, name, &count));
    double *values = matrix(out, count, 1);
    INTERRUPTIBLE(bgs_result_vector(self->solver, name, count, values));
}

/* A column of the `count` numbers, each plus `first`. */
static mxArray *column_of(const size_t *values, size_t count, int first) {
    mxArray *array;
    double *entries = matrix(&array, count, 1);
    for (size_t i = 0; i < count; i++) entries[i] = (double)values[i] + first;
    return array;
}

static int32_t *flags(const mxArray *array, size_t count, const char *name) {
    const double *given = numbers(array, count, name, 0);
    int32_t *converted = (int32_t *)mxCalloc(count + 1, sizeof(int32_t));
    for (size_t i = 0; i < count; i++) converted[i] = given[i] != 0;
    return converted;
}

/* The arrays of bgs_get_cuts, in its order. */
COMMAND(get_cuts) {
    size_t sizes[4], *lists[5];
    mxArray *items[10];
    (void)in, check(self, bgs_get_cut_sizes(self->solver, sizes));
    size_t count = sizes[0], lengths[5] = {count + 1, sizes[1], count + 1, sizes[2], count + 1};
    int32_t *kinds = (int32_t *)mxCalloc(count + 1, sizeof(int32_t));
    for (size_t k = 0; k < 5; k++) lists[k] = (size_t *)mxCalloc(lengths[k] + 1, sizeof(size_t));
    check(self, bgs_get_cuts(self->solver, sizes, matrix(items, count, 1), matrix(items + 1, count, 1), kinds, lists[0],
                             lists[1], lists[2], lists[3], matrix(items + 7, sizes[2], 1), lists[4],
                             matrix(items + 9, sizes[3], 1)));
    double *is_feasibility = matrix(items + 2, count, 1);
    for (size_t k = 0; k < count; k++) is_feasibility[k] = kinds[k];
    for (size_t k = 0; k < 4; k++) items[3 + k] = column_of(lists[k], lengths[k], k % 2);
    items[8] = column_of(lists[4], lengths[4], 0);
    *out = cells(10, items);
}

COMMAND(give_cuts) {
    size_t count = length(in[0]), *owners = whole(in[3], count + 1, "starts", 0);
    size_t *starts = whole(in[5], count + 1, "starts", 0), *primal_starts = whole(in[8], count + 1, "starts", 0);
    (void)out;
    check(self, bgs_add_cuts(self->solver, count, numbers(in[0], count, "the constants", 0),
                             numbers(in[1], count, "the weights", 0), flags(in[2], count, "is_feasibility"), owners,
                             whole(in[4], owners[count], "components", 1), starts,
                             whole(in[6], starts[count], "indices", 1), numbers(in[7], starts[count], "gradients", 0),
                             primal_starts, numbers(in[9], primal_starts[count], "primal", 0)));
}

COMMAND(add_variables) {
    size_t count = *whole(in[0], 1, "count", 0), known = length(in[5]);
    (void)out;
    check(self, bgs_add_variables(self->solver, count, numbers(in[1], count, "lower", 1),
                                  numbers(in[2], count, "upper", 1), numbers(in[3], count, "linear", 1), known,
                                  numbers(in[4], known * count, "slopes", 0), flags(in[5], known, "dropped")));
    self->n += count;
}

COMMAND(remove_variables) {
    size_t count = length(in[0]);
    (void)out, check(self, bgs_remove_variables(self->solver, count, whole(in[0], count, "indices", 1)));
    self->n -= count;
}

COMMAND(stop) { (void)in, (void)out, check(self, bgs_stop(self->solver)); }
COMMAND(resume) { (void)in, (void)out, INTERRUPTIBLE(bgs_resume(self->solver)); }
COMMAND(save_file) { (void)out, check(self, bgs_save_file(self->solver, path(in[0]))); }
COMMAND(restore_file) { (void)out, check(self, bgs_restore_file(self->solver, path(in[0]))); }

COMMAND(save) {
    size_t size = 0;
    (void)in;
    check(self, bgs_save(self->solver, NULL, 0, &size));
    *out = mxCreateNumericMatrix((mwSize)size, 1, mxUINT8_CLASS, mxREAL);
    check(self, bgs_save(self->solver, (uint8_t *)mxGetData(*out), size, &size));
}

COMMAND(restore) {
    (void)out;
    if (!mxIsUint8(in[0])) fail("a checkpoint must be a uint8 array");
    check(self, bgs_restore(self->solver, (const uint8_t *)mxGetData(in[0]), length(in[0])));
}

/* The gradient check takes a callback, but its points do not depend on the values. So it runs once to list
 * the points, and again on the answers that the interpreter has computed meanwhile. */
typedef struct {
    double *points;        /* a column for each call, or NULL */
    const double *answers; /* a column of f and g for each call, or NULL */
    size_t calls, room;
} replay;

static int32_t replayed(size_t n, const double *x, double *f, double *g, void *user) {
    replay *tape = (replay *)user;
    size_t call = tape->calls++;
    if (call >= tape->room) return BGS_STOP;
    if (tape->points) memcpy(tape->points + call * n, x, n * sizeof(double));
    *f = tape->answers ? tape->answers[call * (n + 1)] : 0;
    for (size_t i = 0; i < n; i++) g[i] = tape->answers ? tape->answers[call * (n + 1) + 1 + i] : 0;
    return BGS_CONTINUE;
}

COMMAND(check_gradient) {
    size_t n = self->n, variable = (size_t)-1;
    replay tape = {NULL, NULL, 0, mxIsEmpty(in[1]) ? 4 * n + 2 : (size_t)mxGetN(in[1])};
    mxArray *items[3];
    tape.answers = numbers(in[1], (n + 1) * tape.room, "answers", 1);
    tape.points = matrix(items, n, tape.room);
    check(self, bgs_set_objective_combined(self->solver, replayed, &tape));
    check(self, bgs_check_gradient(self->solver, numbers(in[0], n, "x", 0), &variable));
    mxSetN(items[0], (mwSize)tape.calls);
    items[1] = mxCreateDoubleScalar((double)(variable + 1)), items[2] = mxCreateString(bgs_last_message(self->solver));
    *out = cells(3, items);
}

static const struct {
    const char *name;
    void (*run)(entry *, const mxArray **, mxArray **);
    int takes_id, arguments;
} commands[] = {
    {"create", create, 0, 1},   {"about", about, 0, 0},   {"destroy", destroy, 1, 0},
    {"set", set, 1, 2},         {"get", get, 1, 1},       {"bounds", bounds, 1, 2},
    {"start", start, 1, 1},     {"ask", ask, 1, 0},       {"constraints", constraints, 1, 5},
    {"cut", cut, 1, 6},         {"value", value, 1, 2},   {"components", components, 1, 2},
    {"tell", tell, 1, 1},       {"status", status, 1, 0}, {"check_gradient", check_gradient, 1, 2},
    {"stop", stop, 1, 0},       {"resume", resume, 1, 0}, {"save_file", save_file, 1, 1},
    {"save", save, 1, 0},       {"result", result, 1, 1}, {"restore_file", restore_file, 1, 1},
    {"restore", restore, 1, 1}, {"linear", linear, 1, 1}, {"nonlinear", nonlinear, 1, 1},
    {"take", take, 1, 0},       {"finish", finish, 1, 2}, {"release", release, 1, 1},
    {"cuts", cuts, 1, 5},       {"get_cuts", get_cuts, 1, 0}, {"give_cuts", give_cuts, 1, 10},
    {"add_variables", add_variables, 1, 6}, {"remove_variables", remove_variables, 1, 1},
};

void mexFunction(int outputs, mxArray *out[], int inputs, const mxArray *in[]) {
    const char *name = inputs > 0 ? text(in[0]) : "";
    (void)outputs;
    for (size_t k = 0; k < sizeof commands / sizeof *commands; k++) {
        if (strcmp(name, commands[k].name) || inputs != 1 + commands[k].takes_id + commands[k].arguments) continue;
        entry *self = NULL;
        for (size_t i = 0; commands[k].takes_id && i < live; i++)
            if (table[i].id == *numbers(in[1], 1, "the solver's id", 0)) self = table + i;
        if (commands[k].takes_id && !self) fail("this solver has been destroyed");
        commands[k].run(self, in + 1 + commands[k].takes_id, out);
        return;
    }
    fail("unknown command, or the wrong number of arguments: use bgs_minimize or bgs_solver");
}
