/* bgs: minimises nonsmooth convex functions from a black-box value and subgradient.
 * SPDX-License-Identifier: MIT OR Apache-2.0. Generated from src/ffi by `make header`; do not edit.
 *
 *     bgs_solver *solver = bgs_create(n);
 *     bgs_set_objective_combined(solver, objective, data);
 *     bgs_status status = bgs_minimize(solver, x, &f);
 *     if (status != BGS_OK) puts(bgs_last_message(solver));
 *     bgs_destroy(solver);
 *
 * Rules for every function:
 * - A negative status is an error. bgs_last_message names its cause, the solver stays usable, and output
 *   arguments are untouched. A pointer may be NULL only where its function says so.
 * - Arrays are copied during the call. Indices count from 0. Strings end in NUL; in names, case and
 *   surrounding blanks do not matter.
 * - A solver may move between threads, and serves one call at a time. Solvers share nothing.
 * - A callback must return: no C++ exception or longjmp may leave it. Hosts that throw use bgs_ask and
 *   bgs_tell. A callback may use other solvers. Calls on its own solver give BGS_ERROR_BUSY, except that
 *   the progress callback may use those that take a const solver.
 * - The library leaves the floating-point environment as it found it, and callbacks run in the caller's.
 * - Changes to the problem take effect at the next start. So do those to options, except the live ones
 *   (limits, tolerances, log_level and threads), which also reach a run that has begun. */

#ifndef BGS_H
#define BGS_H

#include <stddef.h>
#include <stdint.h>

/** The version of this header. bgs_version gives that of the library. */
#define BGS_VERSION "1.2.0"
#define BGS_VERSION_MAJOR 1
#define BGS_VERSION_MINOR 2
#define BGS_VERSION_PATCH 0

/**
 * From a callback, or as a task's code: go on.
 */
#define BGS_CONTINUE 0

/**
 * From a callback, or as a task's code: use this result, then stop.
 */
#define BGS_STOP 1

/**
 * From a callback, or as a task's code: f is undefined here. A NaN or an infinity says the same.
 */
#define BGS_UNDEFINED 2

/**
 * From the differentiability callback, or as a task's code: go on, but f has a kink here.
 */
#define BGS_NOT_DIFFERENTIABLE 3

/**
 * A bit of a task's needs: the value of f.
 */
#define BGS_NEED_VALUE 1

/**
 * A bit of a task's needs: a subgradient.
 */
#define BGS_NEED_GRADIENT 2

/**
 * A bit of a task's needs: whether f is differentiable. Set only with check_differentiability=1.
 */
#define BGS_NEED_DIFFERENTIABILITY 4

/**
 * An option that takes a number.
 */
#define BGS_TYPE_REAL 1

/**
 * An option that takes a whole number.
 */
#define BGS_TYPE_INTEGER 2

/**
 * An option that takes one of a few words.
 */
#define BGS_TYPE_CHOICE 3

/**
 * The answer to one call of a bgs_oracle_fn. It lasts for that call.
 */
typedef struct bgs_reply bgs_reply;

/**
 * A problem, its options and the latest run.
 */
typedef struct bgs_solver bgs_solver;

/**
 * 0: done as asked, which for a run means converged. Above 0: a run stopped early, and the best point seen
 * is available. Below 0: an error.
 */
typedef int32_t bgs_status;

/**
 * Writes f(x) to *f. Returns BGS_CONTINUE, BGS_STOP or BGS_UNDEFINED. x is a copy that lasts for the call.
 */
typedef int32_t (*bgs_value_fn)(size_t n, const double *x, double *f, void *user);

/**
 * Writes all n entries of a subgradient at x to g, which does not arrive zeroed. Returns as bgs_value_fn.
 */
typedef int32_t (*bgs_gradient_fn)(size_t n, const double *x, double *g, void *user);

/**
 * Writes both f(x) and all of a subgradient. Neither f nor g is ever NULL. Returns as bgs_value_fn.
 */
typedef int32_t (*bgs_value_gradient_fn)(size_t n, const double *x, double *f, double *g, void *user);

/**
 * Evaluates one component at x, and answers with bgs_reply_cut and bgs_reply_value. needs holds BGS_NEED
 * bits. Returns as bgs_value_fn, or BGS_NOT_DIFFERENTIABLE where that was asked.
 */
typedef int32_t (*bgs_oracle_fn)(size_t n,
                                 const double *x,
                                 size_t component,
                                 int32_t needs,
                                 bgs_reply *reply,
                                 void *user);

/**
 * Returns BGS_CONTINUE if f is differentiable at x, BGS_NOT_DIFFERENTIABLE if not, or BGS_STOP.
 */
typedef int32_t (*bgs_differentiable_fn)(size_t n, const double *x, void *user);

/**
 * Called after the start and after each step, with status BGS_RUNNING, and once at the end with the final
 * status. f is the best value. It may read the solver or save it. Anything but 0 stops the run.
 */
typedef int32_t (*bgs_progress_fn)(const bgs_solver *solver,
                                   bgs_status status,
                                   int64_t evaluations,
                                   double f,
                                   void *user);

/**
 * Receives one line of the log, without a newline. The string lasts for the call.
 */
typedef void (*bgs_log_fn)(const char *line, void *user);

/**
 * Done as asked. From a run: converged.
 */
#define BGS_OK 0

/**
 * f no longer falls, but the tolerance could not be certified.
 */
#define BGS_STALLED 1

/**
 * max_evaluations was reached.
 */
#define BGS_EVALUATION_LIMIT 2

/**
 * max_iterations was reached.
 */
#define BGS_ITERATION_LIMIT 3

/**
 * max_seconds was reached.
 */
#define BGS_TIME_LIMIT 4

/**
 * f is at or below target_value.
 */
#define BGS_TARGET_REACHED 5

/**
 * A callback, a reply or bgs_stop asked to stop.
 */
#define BGS_STOPPED 6

/**
 * The sampling radius of method=paper fell below min_radius.
 */
#define BGS_RADIUS_LIMIT 7

/**
 * f seems to have no lower bound.
 */
#define BGS_UNBOUNDED 8

/**
 * The cuts contradict the values: f is not convex, or its gradient is wrong. There is no certificate.
 */
#define BGS_CONTRADICTED 9

/**
 * x, f or the gradients are too large or too small to compute with.
 */
#define BGS_NUMERICAL_FAILURE 10

/**
 * The run has not ended yet.
 */
#define BGS_RUNNING 11

/**
 * A required pointer is NULL.
 */
#define BGS_ERROR_NULL_POINTER -1

/**
 * An argument has the wrong size or is not a usable number.
 */
#define BGS_ERROR_INVALID_ARGUMENT -2

/**
 * No option or result has this name. The message offers the nearest one.
 */
#define BGS_ERROR_UNKNOWN_NAME -3

/**
 * An option's value has the wrong type or is out of range.
 */
#define BGS_ERROR_INVALID_VALUE -4

/**
 * The memory is not available, or exceeds memory_limit.
 */
#define BGS_ERROR_OUT_OF_MEMORY -5

/**
 * The call does not fit the solver's state, such as a tell without an ask.
 */
#define BGS_ERROR_OUT_OF_ORDER -6

/**
 * f or its gradient is undefined or not finite at the start.
 */
#define BGS_ERROR_BAD_START -7

/**
 * The oracle left an output unwritten, returned an unknown code or gave a malformed reply.
 */
#define BGS_ERROR_BAD_ORACLE -8

/**
 * No point satisfies the bounds and constraints. The message names a culprit.
 */
#define BGS_ERROR_INFEASIBLE -9

/**
 * The chosen method or kind of oracle lacks a feature that the problem uses.
 */
#define BGS_ERROR_UNSUPPORTED -10

/**
 * The solver is in the middle of another call. This error alone leaves the last message as it is.
 */
#define BGS_ERROR_BUSY -11

/**
 * A checkpoint is truncated, corrupt, of another n, or from a newer release.
 */
#define BGS_ERROR_BAD_CHECKPOINT -12

/**
 * A file could not be read or written.
 */
#define BGS_ERROR_IO -13

/**
 * A defect in the library, which is worth reporting. The run is discarded; a new one can be started.
 */
#define BGS_ERROR_INTERNAL -14

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The library's version, as "major.minor.patch". The string is static.
 */
const char *bgs_version(void);

/**
 * A status or an error in a few words. The string is static.
 */
const char *bgs_status_text(bgs_status status);

/**
 * A solver for n variables with default options, to be freed with bgs_destroy.
 * NULL if n is 0 or too large to allocate; bgs_last_message(NULL) then says which.
 */
bgs_solver *bgs_create(size_t n);

/**
 * Frees a solver. NULL is fine. From one of the solver's own callbacks it does nothing.
 */
void bgs_destroy(bgs_solver *solver);

/**
 * Asks the run to end with BGS_STOPPED: within about a second of the solver's own work, even in the middle of a
 * step, or after the evaluations that are under way. It may be called from any thread and from a signal handler,
 * while another call is in progress. The next start or resumption withdraws the request.
 */
bgs_status bgs_interrupt(bgs_solver *solver);

/**
 * The cause of the solver's latest error, or how its latest run ended; empty before either. Never NULL.
 * The string belongs to the solver and lasts until the next call on it.
 * With NULL: why this thread's latest call without a solver, such as bgs_create, failed.
 */
const char *bgs_last_message(const bgs_solver *solver);

/**
 * Sets a numeric option. An integer option takes a whole number, or infinity for no limit.
 */
bgs_status bgs_set_real(bgs_solver *solver, const char *name, double value);

/**
 * Sets a numeric option from an integer.
 */
bgs_status bgs_set_integer(bgs_solver *solver, const char *name, int64_t value);

/**
 * Sets any option from text. Numbers read the same in every locale: 1e-6, 1D-6, 1e5 for an integer, inf.
 */
bgs_status bgs_set_string(bgs_solver *solver, const char *name, const char *value);

/**
 * Reads a numeric option.
 */
bgs_status bgs_get_real(const bgs_solver *solver, const char *name, double *value);

/**
 * Reads an integer option.
 */
bgs_status bgs_get_integer(const bgs_solver *solver, const char *name, int64_t *value);

/**
 * Writes any option as text that bgs_set_string takes back, into a buffer of size bytes. 32 are enough.
 */
bgs_status bgs_get_string(const bgs_solver *solver, const char *name, char *buffer, size_t size);

/**
 * How many options there are. Their order may differ between releases.
 */
size_t bgs_option_count(void);

/**
 * The BGS_TYPE of option number index, or 0 if there is no such option.
 */
int32_t bgs_option_type(size_t index);

/**
 * Writes the "name", "default", "range" or "help" of option number index, as field says, into a buffer of
 * size bytes. 512 are enough.
 */
bgs_status bgs_option_text(size_t index, const char *field, char *buffer, size_t size);

/**
 * Sets f and its gradient as two callbacks, which receive user. With a NULL gradient, differences are used.
 */
bgs_status bgs_set_objective(bgs_solver *solver, bgs_value_fn value, bgs_gradient_fn gradient, void *user);

/**
 * Sets f and its gradient as one callback, which receives user.
 */
bgs_status bgs_set_objective_combined(bgs_solver *solver, bgs_value_gradient_fn objective, void *user);

/**
 * Sets f as the general callback: for sums, sparse subgradients, several cuts, primal vectors and inexact values.
 */
bgs_status bgs_set_oracle(bgs_solver *solver,
                          bgs_oracle_fn oracle,
                          void *user);

/**
 * Sets the test that method=paper uses to stay at differentiable points. NULL: assume that they all are.
 */
bgs_status bgs_set_differentiable(bgs_solver *solver, bgs_differentiable_fn differentiable, void *user);

/**
 * Sets the progress callback of bgs_minimize and bgs_run. NULL: none.
 */
bgs_status bgs_set_progress(bgs_solver *solver, bgs_progress_fn progress, void *user);

/**
 * Sends the log of bgs_minimize and bgs_run to a callback. NULL: to standard output.
 * There is no log until the option log_level is above 0.
 */
bgs_status bgs_set_log(bgs_solver *solver, bgs_log_fn log, void *user);

/**
 * Minimises f from the n entries of x, with the callbacks. A start outside the feasible set is projected.
 * Unless the result is an error, x and *f receive the best point seen and its value.
 */
bgs_status bgs_minimize(bgs_solver *solver, double *x, double *f);

/**
 * Carries on, with the callbacks, a run that bgs_start began or bgs_resume reopened. x is output only;
 * otherwise as bgs_minimize. x and f may be NULL.
 */
bgs_status bgs_run(bgs_solver *solver, double *x, double *f);

/**
 * Checks the gradient callback against the values, at and near x, in about 4n evaluations a component.
 * Kinks do not fool it. Returns BGS_OK, or BGS_CONTRADICTED with the worst entry's index in *variable and
 * the details in the message. variable may be NULL. The latest run is not affected.
 */
bgs_status bgs_check_gradient(bgs_solver *solver, const double *x, size_t *variable);

/**
 * Sets lower <= x <= upper, n entries each. NULL, or an entry of size 1e30 or more (INFINITY, Fortran's
 * huge), is no bound. Equal bounds fix a variable. f is never evaluated outside the bounds.
 */
bgs_status bgs_set_bounds(bgs_solver *solver, const double *lower, const double *upper);

/**
 * Sets lower <= Ax <= upper in place of any earlier constraints; rows = 0 removes them. Row r of A has the
 * values from starts[r] up to starts[r + 1], in the columns at the same places; starts has rows + 1 entries.
 * The limits have rows entries and follow the rules of bgs_set_bounds, so equal ones make an equality.
 */
bgs_status bgs_set_constraints(bgs_solver *solver,
                               size_t rows,
                               const size_t *starts,
                               const size_t *columns,
                               const double *values,
                               const double *lower,
                               const double *upper);

/**
 * Adds the known term c'x to f, in place of any earlier one. c has n entries; NULL removes the term. The oracle
 * leaves it out of its answers, and every result includes it.
 */
bgs_status bgs_set_linear(bgs_solver *solver,
                          const double *c);

/**
 * Declares that f is a sum of count components, each evaluated in a task of its own. primal_sizes gives,
 * for each, the length of the primal vector on its cuts; NULL: no primal recovery.
 */
bgs_status bgs_set_components(bgs_solver *solver, size_t count, const size_t *primal_sizes);

/**
 * Declares count convex constraints c_j(x) <= 0, smooth or not; 0 removes them. With K components, the oracle is
 * asked for c_j as component K + j. It has no primal vector, and is convex whatever the sense. The start need not
 * satisfy them, and f is evaluated at points that do not. See the option feasibility_tolerance.
 */
bgs_status bgs_set_nonlinear_constraints(bgs_solver *solver,
                                         size_t count);

/**
 * Gives the cut f_k(z) >= level + g'(z - x) of the component that was asked for. An exact oracle gives
 * f_k(x) as the level. Call it again for further cuts.
 *
 * g has count entries: at the positions in indices (repeats add up), or all n of them if indices is NULL.
 * count = 0 is the zero gradient. primal is the vector to be recovered, whose primal_count must be the size
 * that bgs_set_components gave; 0 and NULL without one. An error here also ends the run, with BGS_ERROR_BAD_ORACLE.
 */
bgs_status bgs_reply_cut(bgs_reply *reply,
                         double level,
                         size_t count,
                         const size_t *indices,
                         const double *entries,
                         size_t primal_count,
                         const double *primal);

/**
 * Gives f_k(x) where no gradient is needed, or an inexact oracle's upper estimate: the level plus its gap.
 * Without this call, f_k(x) is the highest level.
 */
bgs_status bgs_reply_value(bgs_reply *reply, double value);

/**
 * Says that f is infinite at x, and that every feasible z has level + g'(z - x) <= 0, whatever the sense. level must
 * be above 0. The arguments are those of bgs_reply_cut; for a Lagrangian dual, primal is the unbounded ray.
 */
bgs_status bgs_reply_feasibility_cut(bgs_reply *reply,
                                     double level,
                                     size_t count,
                                     const size_t *indices,
                                     const double *entries,
                                     size_t primal_count,
                                     const double *primal);

/**
 * Writes what the task may leave undone; either may be NULL. Once the component is known to be above *cutoff
 * (below, when maximising), the step has failed, and a cut with such a level is answer enough. And a value within
 * *gap of the highest level is exact enough.
 */
bgs_status bgs_reply_limits(bgs_reply *reply,
                            double *cutoff,
                            double *gap);

/**
 * Gives a cut for one task, as bgs_reply_cut does. It takes effect with bgs_tell.
 */
bgs_status bgs_tell_cut(bgs_solver *solver,
                        size_t task,
                        double level,
                        size_t count,
                        const size_t *indices,
                        const double *entries,
                        size_t primal_count,
                        const double *primal);

/**
 * Gives one cut for each of count tasks from number first on, as rows of a compressed sparse matrix: the i-th has
 * levels[i], and the entries from starts[i] up to starts[i + 1] at the positions in indices. starts has count + 1
 * entries. With NULL starts and indices, each gradient is dense, n entries after n. A level that is not finite
 * means undefined. primal holds the tasks' primal vectors one after another, primal_count entries in all; 0 and
 * NULL without them. It takes effect with bgs_tell. If it is refused, it gives no cut at all.
 */
bgs_status bgs_tell_cuts(bgs_solver *solver,
                         size_t first,
                         size_t count,
                         const double *levels,
                         const size_t *starts,
                         const size_t *indices,
                         const double *entries,
                         size_t primal_count,
                         const double *primal);

/**
 * Gives the value or upper estimate for one task, as bgs_reply_value does; NaN means undefined.
 * It takes effect with bgs_tell.
 */
bgs_status bgs_tell_value(bgs_solver *solver, size_t task, double value);

/**
 * Gives a feasibility cut for one task, as bgs_reply_feasibility_cut does. It takes effect with bgs_tell.
 */
bgs_status bgs_tell_feasibility_cut(bgs_solver *solver,
                                    size_t task,
                                    double level,
                                    size_t count,
                                    const size_t *indices,
                                    const double *entries,
                                    size_t primal_count,
                                    const double *primal);

/**
 * Writes the cutoffs and the gaps of count tasks from number first on; see bgs_reply_limits. Either may be NULL.
 */
bgs_status bgs_get_task_limits(bgs_solver *solver,
                               size_t first,
                               size_t count,
                               double *cutoffs,
                               double *gaps);

/**
 * Begins a run from the n entries of x, projected if need be, in place of any earlier run. Then:
 *
 * ```c
 * while (bgs_ask(solver, &count) == BGS_OK && count > 0) {
 *     bgs_get_tasks(solver, count, points, NULL, NULL);
 *     ... f and g at each point ...
 *     if (bgs_tell(solver, count, f, g, NULL) != BGS_OK) break;
 * }
 * status = bgs_result(solver, x, &best);
 * ```
 *
 * This is the run that bgs_minimize makes, bit for bit.
 */
bgs_status bgs_start(bgs_solver *solver, const double *x);

/**
 * Puts out the next batch and writes how many tasks it has; 0 once the run is over. A task is one point and
 * one component. Tasks are independent: answer them in any order, or all at once.
 */
bgs_status bgs_ask(bgs_solver *solver, size_t *count);

/**
 * Copies out the batch: task i's point to points[i * n] onwards, its component to components[i], and its
 * BGS_NEED bits to needs[i]. Any of the three may be NULL. count must be what bgs_ask gave.
 * With K components, task i has component i % K, and each K tasks in a row share their point.
 * With evaluation=incremental, a batch may instead hold some of the components at one point, in any order.
 */
bgs_status bgs_get_tasks(const bgs_solver *solver,
                         size_t count,
                         double *points,
                         size_t *components,
                         int32_t *needs);

/**
 * Copies out one task of the batch: its point (n entries), component and needs. Any of them may be NULL.
 */
bgs_status bgs_get_task(const bgs_solver *solver, size_t task, double *x, size_t *component, int32_t *needs);

/**
 * Answers the batch and advances the run. count must be what bgs_ask gave. values[i] is task i's value,
 * gradients[i * n] onwards its subgradient, and codes[i] what a callback would return; tasks after the first
 * BGS_STOP are ignored. NULL codes are all BGS_CONTINUE. values and gradients may be NULL if they are not
 * needed, or were given by bgs_tell_cut and bgs_tell_value. They are ignored for a task with a feasibility cut.
 *
 * After an error the batch is still out, except that BGS_ERROR_BAD_START stops the run.
 */
bgs_status bgs_tell(bgs_solver *solver,
                    size_t count,
                    const double *values,
                    const double *gradients,
                    const int32_t *codes);

/**
 * The status of the latest run, which is BGS_RUNNING until it ends. x (n entries) and *f receive the best
 * point seen and its value, which is NaN before the first evaluation. Either may be NULL.
 */
bgs_status bgs_result(const bgs_solver *solver, double *x, double *f);

/**
 * Ends the run with BGS_STOPPED, unless it has ended already. A batch that is out is withdrawn.
 */
bgs_status bgs_stop(bgs_solver *solver);

/**
 * Reopens the run, for bgs_run or bgs_ask: after a stop, an error of the oracle, a limit that has since been
 * raised, or bgs_restore. It then goes on bit for bit as if it had never paused. A run that converged or
 * stalled goes on too, for instance with a tighter tolerance. A batch that is out is withdrawn.
 */
bgs_status bgs_resume(bgs_solver *solver);

/**
 * Writes the next line of the log into a buffer of size bytes, or an empty string if there is none.
 * size must be at least 512. With log_level above 0, call it after each bgs_tell until the line is empty.
 */
bgs_status bgs_next_log_line(bgs_solver *solver, char *buffer, size_t size);

/**
 * Reads a count of the latest run: "evaluations" (points), "gradient_evaluations", "rounds" (batches),
 * "iterations", "serious_steps", "null_steps", "undefined_points", "contradictions" (steps at which a cut
 * lay above a value), "cuts" (in the bundle), "feasibility_cuts" or "groups" (of components).
 * "proven" is 1 if "lower_bound" proves that the best point is within the tolerance or gap_tolerance, and 0 if the
 * gap is only estimated. Reading it costs what reading that bound does.
 */
bgs_status bgs_result_integer(const bgs_solver *solver,
                              const char *name,
                              int64_t *value);

/**
 * Reads a number of the latest run: a count, or
 * - "f": the best value; "centre_value": f at the method's current point;
 * - "lower_bound": a proven lower bound on the minimum, or -INFINITY; when maximising, an upper bound. Reading it
 *   solves a linear program over the cuts, once a round;
 * - "violation": the most by which a nonlinear constraint exceeds 0 at the best point;
 * - "estimated_gap": the run's own estimate of f less the minimum, after any ending; INFINITY if it has none;
 * - "aggregate_error" and "aggregate_norm": e and the norm of g in the certificate
 *   f(z) >= f - e + g'(z - x), which holds at the best point x for every feasible z if f is convex.
 *   e is INFINITY if there is no certificate;
 * - "stationarity_radius" and "stationarity_norm": gradients that were taken within that distance of "centre"
 *   have a convex combination of that norm, with the constraints' normals. This needs no convexity;
 * - "predicted_decrease" of the latest step; "step_size": t, or the sampling radius of method=paper;
 * - "seconds" since the run was started or resumed.
 */
bgs_status bgs_result_real(const bgs_solver *solver,
                           const char *name,
                           double *value);

/**
 * Reads a vector of the latest run, whose length must be count. A number is a vector of length 1.
 * - "x": the best point; "centre": the method's current point; "aggregate_gradient": g in the certificate;
 * - "bound_multipliers" (n) and "constraint_multipliers" (one a row): z and y such that
 *   subgradient + A'y + z is nearly 0; positive at an upper limit, negative at a lower one;
 * - "nonlinear_multipliers": the factors of the nonlinear constraints' subgradients in that sum;
 * - "primal": the convex combination of the cuts' primal vectors, one component after another.
 */
bgs_status bgs_result_vector(const bgs_solver *solver, const char *name, size_t count, double *values);

/**
 * Writes the count that bgs_result_vector takes for this name.
 */
bgs_status bgs_result_size(const bgs_solver *solver, const char *name, size_t *count);

/**
 * Hands out one task while others may be out, in place of bgs_ask, and writes its ticket. A ticket of 0 means that
 * there is no work until more answers are in, or that the run is over, which bgs_result tells.
 *
 * The ticket is the task's number for bgs_get_task, bgs_get_task_limits, bgs_tell_cut, bgs_tell_value and
 * bgs_tell_feasibility_cut. Then comes bgs_finish_task, in place of bgs_tell. Answers may come in any order, and the
 * run goes on without stragglers, so its path depends on that order. A checkpoint leaves out the points that are open.
 */
bgs_status bgs_take_task(bgs_solver *solver,
                         size_t *ticket);

/**
 * Completes the answer to a task, with what a callback would return. If the answer is refused, the task stays out
 * and can be answered anew. One that comes after the run has ended or been resumed is accepted, and ignored.
 */
bgs_status bgs_finish_task(bgs_solver *solver,
                           size_t ticket,
                           int32_t code);

/**
 * Takes back a task that is lost. bgs_take_task hands it out again, under a new ticket.
 */
bgs_status bgs_release_task(bgs_solver *solver, size_t ticket);

/**
 * Saves the options, the problem and the run, but no callbacks, into a buffer of capacity bytes, and writes
 * the checkpoint's length to *size. With a NULL buffer it only writes the length.
 */
bgs_status bgs_save(const bgs_solver *solver, uint8_t *buffer, size_t capacity, size_t *size);

/**
 * Replaces the options, the problem and the run by those of a checkpoint with the same n. The callbacks stay.
 * To go on with the run, call bgs_resume, then bgs_run or bgs_ask.
 */
bgs_status bgs_restore(bgs_solver *solver, const uint8_t *buffer, size_t size);

/**
 * bgs_save to a file, atomically: path holds the old checkpoint or the new one, never part of one.
 * Paths are UTF-8, and are never converted lossily: Unix takes the bytes as they are, and Windows refuses others.
 */
bgs_status bgs_save_file(const bgs_solver *solver,
                         const char *path);

/**
 * bgs_restore from a file.
 */
bgs_status bgs_restore_file(bgs_solver *solver, const char *path);

/**
 * Writes the four sizes that bgs_get_cuts needs: the number of cuts, and the numbers of components, of gradient
 * entries and of primal entries in all of them.
 */
bgs_status bgs_get_cut_sizes(const bgs_solver *solver,
                             size_t *sizes);

/**
 * Reads the cuts of the latest run, and those that have been given and still wait. Cut k is the function
 * constants[k] + g'z, where g has the entries from starts[k] up to starts[k + 1] at the positions in indices.
 * The sum of its components is at least that, or at most that when maximising; the known linear term is left out.
 * If is_feasibility[k] is 1, the function is instead at most 0 at every feasible z. Cuts on a nonlinear constraint
 * are of that kind. With a variable for each set of components, the cuts make the linear program of "lower_bound".
 *
 * component_starts and primal_starts mark out the components and their primal vectors as starts does the entries;
 * each of the three has one entry more than there are cuts. weights are the multipliers in the latest master problem.
 * sizes is what bgs_get_cut_sizes has written since the last change. Any other pointer may be NULL.
 */
bgs_status bgs_get_cuts(const bgs_solver *solver,
                        const size_t *sizes,
                        double *constants,
                        double *weights,
                        int32_t *is_feasibility,
                        size_t *component_starts,
                        size_t *components,
                        size_t *starts,
                        size_t *indices,
                        double *entries,
                        size_t *primal_starts,
                        double *primal);

/**
 * Gives count cuts that are known to hold, in the arrays of bgs_get_cuts: those of an earlier run on the same f, or a
 * floor. No task may be out. They wait for the next round, resumption or start, and go to that run alone. If one is
 * ever found above a value, it is dropped and the run stops with BGS_ERROR_INVALID_ARGUMENT; it can be resumed.
 *
 * weights may be NULL; if not all cuts fit, those with weight come first. NULL is_feasibility: none is.
 * NULL component_starts: each cut has one component, which is 0 if components is NULL too. NULL primal_starts: there
 * are no primal vectors. Components that share a cut must share a model, which only a start can arrange.
 */
bgs_status bgs_add_cuts(bgs_solver *solver,
                        size_t count,
                        const double *constants,
                        const double *weights,
                        const int32_t *is_feasibility,
                        const size_t *component_starts,
                        const size_t *components,
                        const size_t *starts,
                        const size_t *indices,
                        const double *entries,
                        const size_t *primal_starts,
                        const double *primal);

/**
 * Appends count variables, which start at 0. f must be what it was wherever they are 0. lower, upper and linear have
 * count entries or are NULL, as in bgs_set_bounds and bgs_set_linear. No task may be out.
 *
 * cuts is the number of cuts in bgs_get_cuts. slopes holds the count new entries of each, cut after cut; a merged cut's
 * follow from its primal vector like any other's. Cut k is dropped instead if dropped[k] is not 0; dropped may be NULL.
 * The run keeps its metric, its step size and its counts. If it had ended, bgs_resume goes on.
 */
bgs_status bgs_add_variables(bgs_solver *solver,
                             size_t count,
                             const double *lower,
                             const double *upper,
                             const double *linear,
                             size_t cuts,
                             const double *slopes,
                             const int32_t *dropped);

/**
 * Fixes count variables at 0 and takes them out. The others keep their order. They must all be 0 in "centre", or else
 * all in "x". The run keeps its cuts, its metric, its step size and its counts. No task may be out.
 */
bgs_status bgs_remove_variables(bgs_solver *solver,
                                size_t count,
                                const size_t *indices);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BGS_H */
