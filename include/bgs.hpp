// bgs for C++17: minimises nonsmooth convex functions. Header-only, over bgs.h, which documents each call.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// An exception from your objective or your callbacks passes through no library frame, and reaches you as it
// was thrown. The run is kept: resume() and run() go on with it.
#ifndef BGS_HPP
#define BGS_HPP

#include "bgs.h"

#include <algorithm>
#include <cstdio>
#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace bgs {

/// A negative status, with the library's message.
class error : public std::runtime_error {
public:
    error(bgs_status status, const std::string &message) : std::runtime_error(message), code(status) {}
    bgs_status code;
};

/// A view of any contiguous range.
template <class T> class span {
public:
    span() = default;
    span(T *first, size_t count) : first_(first), count_(count) {}
    template <class Range,
              class = std::enable_if_t<std::is_convertible_v<decltype(std::data(std::declval<Range &>())), T *>>>
    span(Range &&range) : span(std::data(range), std::size(range)) {}
    /// For arguments only: the list lasts until the end of the call.
    span(const std::initializer_list<std::remove_const_t<T>> &list) : span(std::data(list), list.size()) {}

    T *data() const { return first_; }
    size_t size() const { return count_; }
    T *begin() const { return first_; }
    T *end() const { return first_ + count_; }
    T &operator[](size_t i) const { return first_[i]; }

private:
    T *first_ = nullptr;
    size_t count_ = 0;
};

/// How a run stands.
struct result {
    bgs_status status;
    double f;
    int64_t evaluations, iterations;
    std::string message;
    bool converged() const { return status == BGS_OK; }
};

/// The sum of the components is at least constant + gradient'z[indices], or at most that when maximising. For a
/// feasibility cut that expression is at most 0. See bgs_get_cuts.
struct cut {
    std::vector<size_t> components{0};
    double constant = 0;
    std::vector<size_t> indices{};
    std::vector<double> gradient{}, primal{};
    double weight = 0;
    bool is_feasibility = false;
};

struct option_info {
    std::string name, default_value, range, help;
    int32_t type;
};

namespace detail {
inline bgs_status check(const bgs_solver *handle, bgs_status status) {
    if (status < 0) throw error(status, status == BGS_ERROR_BUSY ? bgs_status_text(status) : bgs_last_message(handle));
    return status;
}

/// The range's data, or null if it is empty and `optional`.
template <class T> T *sized(span<T> range, size_t wanted, const char *name, bool optional = false) {
    if (optional && range.size() == 0) return nullptr;
    if (range.size() != wanted)
        throw error(BGS_ERROR_INVALID_ARGUMENT, std::string(name) + " has " + std::to_string(range.size()) +
                                                    " entries, but must have " + std::to_string(wanted));
    return range.data();
}

/// Lists of any lengths, one after another.
template <class T> struct ragged {
    std::vector<size_t> starts{0};
    std::vector<T> items;
    ragged() = default;
    ragged(size_t lists, size_t total) : starts(lists + 1), items(total) {}
    void push(const std::vector<T> &list) {
        items.insert(items.end(), list.begin(), list.end());
        starts.push_back(items.size());
    }
    std::vector<T> operator[](size_t k) const { return {items.data() + starts[k], items.data() + starts[k + 1]}; }
};
} // namespace detail

/// One point and one component to evaluate. Answer from one thread at a time.
class task {
public:
    std::vector<double> x;
    size_t component = 0;
    int32_t needs = 0;
    /// Set to BGS_STOP, BGS_UNDEFINED or BGS_NOT_DIFFERENTIABLE where that applies.
    int32_t code = BGS_CONTINUE;
    /// Above `cutoff` the step has failed, and a value within `gap` is exact enough. See bgs_reply_limits.
    double cutoff = std::numeric_limits<double>::infinity(), gap = 0;

    /// The cut level + g'(z - x). An exact oracle gives f(x) as the level.
    void cut(double level, span<const double> g, span<const double> primal = {}) {
        add(level, nullptr, {detail::sized(g, x.size(), "g"), g.size()}, primal);
    }
    void sparse_cut(double level, span<const size_t> indices, span<const double> entries,
                    span<const double> primal = {}) {
        add(level, detail::sized(indices, entries.size(), "indices"), entries, primal);
    }
    /// f is infinite here, and every feasible z has level + g'(z - x) <= 0. With `indices`, g is sparse.
    void feasibility_cut(double level, span<const double> g, span<const size_t> indices = {},
                         span<const double> ray = {}) {
        const size_t *at = detail::sized(indices, g.size(), "indices", true);
        if (reply_) bgs_reply_feasibility_cut(reply_, level, g.size(), at, g.data(), ray.size(), ray.data());
        else
            detail::check(handle_, bgs_tell_feasibility_cut(handle_, index_, level, g.size(), at, g.data(), ray.size(),
                                                            ray.data()));
    }
    /// f(x) alone, or an inexact oracle's upper estimate.
    void value(double f) {
        if (reply_) bgs_reply_value(reply_, f);
        else detail::check(handle_, bgs_tell_value(handle_, index_, f));
    }

private:
    friend class solver;
    void add(double level, const size_t *indices, span<const double> g, span<const double> primal) {
        if (reply_) bgs_reply_cut(reply_, level, g.size(), indices, g.data(), primal.size(), primal.data());
        else
            detail::check(handle_, bgs_tell_cut(handle_, index_, level, g.size(), indices, g.data(), primal.size(),
                                                primal.data()));
    }
    bgs_solver *handle_ = nullptr;
    bgs_reply *reply_ = nullptr;
    size_t index_ = 0;
};

/// A problem, its options and the latest run. An objective is one of
///   double(const std::vector<double> &x, std::vector<double> &g)   with g zeroed; spans work too,
///   double(const std::vector<double> &x)                           for differences,
///   void(bgs::task &)                                              for everything else.
class solver {
public:
    /// Sees the solver after each step and at the end. Returns true to stop the run.
    using progress = std::function<bool(const solver &)>;
    /// Receives one line of the log, without a newline.
    using logger = std::function<void(const char *)>;

    explicit solver(size_t n) : handle_(bgs_create(n), bgs_destroy), n_(n) {
        if (!handle_) throw error(n ? BGS_ERROR_OUT_OF_MEMORY : BGS_ERROR_INVALID_ARGUMENT, bgs_last_message(nullptr));
    }

    size_t size() const { return n_; }
    /// The C handle, for the callback interface of bgs.h.
    bgs_solver *handle() const { return handle_.get(); }

    template <class T> solver &set(const std::string &name, const T &value) {
        if constexpr (std::is_integral_v<T>) return apply(bgs_set_integer, name.c_str(), static_cast<int64_t>(value));
        else if constexpr (std::is_floating_point_v<T>)
            return apply(bgs_set_real, name.c_str(), static_cast<double>(value));
        else return apply(bgs_set_string, name.c_str(), std::string(value).c_str());
    }

    /// An option as a double, an int64_t or a std::string.
    template <class T = std::string> T get(const std::string &name) const {
        if constexpr (std::is_integral_v<T>) return static_cast<T>(read(bgs_get_integer, name));
        else if constexpr (std::is_floating_point_v<T>) return static_cast<T>(read(bgs_get_real, name));
        else {
            char text[64];
            call(bgs_get_string, name.c_str(), text, sizeof text);
            return text;
        }
    }

    /// An empty range is no bound.
    solver &set_bounds(span<const double> lower, span<const double> upper = {}) {
        return apply(bgs_set_bounds, detail::sized(lower, n_, "lower", true), detail::sized(upper, n_, "upper", true));
    }

    /// lower <= Ax <= upper, with A in compressed sparse rows.
    solver &set_constraints(span<const size_t> starts, span<const size_t> columns, span<const double> values,
                            span<const double> lower, span<const double> upper) {
        size_t rows = starts.size() ? starts.size() - 1 : 0, entries = rows ? starts[rows] : 0;
        return apply(bgs_set_constraints, rows, starts.data(), detail::sized(columns, entries, "columns"),
                     detail::sized(values, entries, "values"), detail::sized(lower, rows, "lower", true),
                     detail::sized(upper, rows, "upper", true));
    }

    solver &set_components(size_t count, span<const size_t> primal_sizes = {}) {
        return apply(bgs_set_components, count, detail::sized(primal_sizes, count, "primal_sizes", true));
    }

    /// The known term c'x. An empty range removes it.
    solver &set_linear(span<const double> c) { return apply(bgs_set_linear, detail::sized(c, n_, "c", true)); }

    /// Convex constraints c_j(x) <= 0. With K components, c_j is asked for as component K + j.
    solver &set_nonlinear_constraints(size_t count) { return apply(bgs_set_nonlinear_constraints, count); }

    /// Watches every run that is not given a callback of its own. An empty function removes it.
    solver &set_progress(progress observe) { return progress_ = std::move(observe), *this; }
    /// Sends the log to `receive`, or to standard output if that is empty. The option log_level turns it on.
    solver &set_log(logger receive) { return log_ = std::move(receive), *this; }

    /// Minimises from x, which then holds the best point.
    template <class Objective> result minimize(Objective &&objective, span<double> x, const progress &observe = {}) {
        return start_for<Objective>(x), run(objective, x, observe);
    }

    /// minimize, with each batch on as many threads as the option `threads` says. The objective must be thread-safe.
    template <class Objective>
    result minimize_parallel(Objective &&objective, span<double> x, const progress &observe = {}) {
        return start_for<Objective>(x), run_parallel(objective, x, observe);
    }

    /// Carries on a run that has been started or resumed, and writes the best point to x.
    template <class Objective> result run(Objective &&objective, span<double> x, const progress &own = {}) {
        const progress &observe = own ? own : progress_;
        detail::sized(x, n_, "x");
        std::vector<double> g;
        for (int64_t seen = -1; !ask().empty();) {
            for (task &job : tasks_) {
                evaluate(objective, job, g);
                if (job.code == BGS_STOP) break;
            }
            tell();
            for (char line[512]; call(bgs_next_log_line, line, sizeof line), *line;) write(line);
            int64_t steps = observe ? count("serious_steps") + count("null_steps") : seen;
            if (steps != seen && status() == BGS_RUNNING && observe(*this)) stop();
            seen = steps;
        }
        if (observe) observe(*this);
        return best(x);
    }

    /// run, on the threads of minimize_parallel. Progress and the log stay on the calling thread.
    template <class Objective> result run_parallel(Objective &&objective, span<double> x, const progress &own = {}) {
        detail::sized(x, n_, "x");
        callbacks<Objective> user(*this, objective);
        user.report_to(own ? own : progress_);
        user.check(bgs_run(handle(), nullptr, nullptr));
        return best(x);
    }

    void start(span<const double> x) { call(bgs_start, detail::sized(x, n_, "x")); }

    /// The next batch, which is empty once the run is over. Answer its tasks, then call tell().
    std::vector<task> &ask() {
        size_t tasks = 0;
        call(bgs_ask, &tasks);
        tasks_.resize(tasks);
        for (size_t i = 0; i < tasks; i++) load(i, tasks_[i]);
        return tasks_;
    }

    /// Gives one cut to each task of the batch from number `first` on. Their gradients follow one another in
    /// `gradients`, and so do their primal vectors. A level that is not finite means undefined.
    void cuts(span<const double> levels, span<const double> gradients, span<const double> primal = {},
              size_t first = 0) {
        call(bgs_tell_cuts, first, levels.size(), levels.data(), nullptr, nullptr,
             detail::sized(gradients, levels.size() * n_, "gradients"), primal.size(), primal.data());
    }
    /// cuts, with the gradients in compressed sparse rows.
    void sparse_cuts(span<const double> levels, span<const size_t> starts, span<const size_t> indices,
                     span<const double> entries, span<const double> primal = {}, size_t first = 0) {
        size_t stored = detail::sized(starts, levels.size() + 1, "starts")[levels.size()];
        call(bgs_tell_cuts, first, levels.size(), levels.data(), starts.data(),
             detail::sized(indices, stored, "indices"), detail::sized(entries, stored, "entries"), primal.size(),
             primal.data());
    }

    void tell() {
        std::vector<int32_t> codes;
        for (const task &job : tasks_) codes.push_back(job.code);
        call(bgs_tell, codes.size(), nullptr, nullptr, codes.data());
    }

    /// One task, while others may be out. None if there is no work until more answers are in, or the run is over.
    std::optional<task> take() {
        size_t ticket = 0;
        call(bgs_take_task, &ticket);
        std::optional<task> job;
        if (ticket) load(ticket, job.emplace());
        return job;
    }
    /// Completes a task from take() that has been answered, or gives back one that is lost.
    void finish(const task &job) { call(bgs_finish_task, job.index_, job.code); }
    void release(const task &job) { call(bgs_release_task, job.index_); }

    /// Asks the run to stop. It may be called from any thread.
    void interrupt() { bgs_interrupt(handle()); }
    void stop() { call(bgs_stop); }
    void resume() { call(bgs_resume); }
    bgs_status status() const { return call(bgs_result, nullptr, nullptr); }

    /// How the run stands. The best point goes to x, unless that is empty.
    result best(span<double> x = {}) const {
        double f = 0;
        bgs_status now = call(bgs_result, detail::sized(x, n_, "x", true), &f);
        std::string message = now == BGS_RUNNING ? bgs_status_text(now) : bgs_last_message(handle());
        return {now, f, count("evaluations"), count("iterations"), message};
    }

    /// Results of the latest run, by their names in bgs.h.
    int64_t count(const std::string &name) const { return read(bgs_result_integer, name); }
    double real(const std::string &name) const { return read(bgs_result_real, name); }
    std::vector<double> vector(const std::string &name) const {
        std::vector<double> values(read(bgs_result_size, name));
        call(bgs_result_vector, name.c_str(), values.size(), values.data());
        return values;
    }

    /// The cuts of the latest run, feasibility cuts too, and those that have been given and still wait.
    std::vector<bgs::cut> cuts() const {
        size_t sizes[4];
        call(bgs_get_cut_sizes, sizes);
        std::vector<double> constants(sizes[0]), weights(sizes[0]);
        std::vector<int32_t> kinds(sizes[0]);
        detail::ragged<size_t> components(sizes[0], sizes[1]), indices(sizes[0], sizes[2]);
        detail::ragged<double> entries(sizes[0], sizes[2]), primal(sizes[0], sizes[3]);
        call(bgs_get_cuts, sizes, constants.data(), weights.data(), kinds.data(), components.starts.data(),
             components.items.data(), indices.starts.data(), indices.items.data(), entries.items.data(),
             primal.starts.data(), primal.items.data());
        entries.starts = indices.starts;
        std::vector<bgs::cut> all;
        for (size_t k = 0; k < sizes[0]; k++)
            all.push_back({components[k], constants[k], indices[k], entries[k], primal[k], weights[k], kinds[k] != 0});
        return all;
    }

    /// Gives cuts that are known to hold. They go to the run of the next round, resume() or start().
    solver &add_cuts(const std::vector<bgs::cut> &given) {
        std::vector<double> constants, weights;
        std::vector<int32_t> kinds;
        detail::ragged<size_t> components, indices;
        detail::ragged<double> entries, primal;
        for (const bgs::cut &one : given) {
            detail::sized<const double>(one.gradient, one.indices.size(), "a cut's gradient");
            constants.push_back(one.constant), weights.push_back(one.weight), kinds.push_back(one.is_feasibility);
            components.push(one.components), indices.push(one.indices);
            entries.push(one.gradient), primal.push(one.primal);
        }
        return apply(bgs_add_cuts, given.size(), constants.data(), weights.data(), kinds.data(),
                     components.starts.data(), components.items.data(), indices.starts.data(), indices.items.data(),
                     entries.items.data(), primal.starts.data(), primal.items.data());
    }

    /// Gives a cut's entries for new variables, or nothing to drop it.
    using extension = std::function<std::optional<std::vector<double>>(const bgs::cut &)>;

    /// Appends variables, which start at 0. An empty range is no bound, or no linear term.
    solver &add_variables(size_t count, const extension &slopes, span<const double> lower = {},
                          span<const double> upper = {}, span<const double> linear = {}) {
        std::vector<double> entries;
        std::vector<int32_t> dropped;
        for (const bgs::cut &one : cuts()) {
            std::optional<std::vector<double>> own = slopes(one);
            dropped.push_back(!own);
            if (own) entries.insert(entries.end(), detail::sized<double>(*own, count, "slopes"), own->data() + count);
            else entries.resize(entries.size() + count);
        }
        call(bgs_add_variables, count, detail::sized(lower, count, "lower", true),
             detail::sized(upper, count, "upper", true), detail::sized(linear, count, "linear", true), dropped.size(),
             entries.data(), dropped.data());
        return n_ += count, *this;
    }

    /// Takes out variables that are all 0 at the centre, or all at the best point. The others keep their order.
    solver &remove_variables(span<const size_t> indices) {
        call(bgs_remove_variables, indices.size(), indices.data());
        return n_ -= indices.size(), *this;
    }

    /// The index of a gradient entry that disagrees with the values near x, if there is one.
    template <class Objective> std::optional<size_t> check_gradient(Objective &&objective, span<const double> x) {
        size_t variable = 0;
        callbacks<Objective> user(*this, objective);
        bgs_status verdict = user.check(bgs_check_gradient(handle(), detail::sized(x, n_, "x"), &variable));
        return verdict == BGS_OK ? std::nullopt : std::optional<size_t>(variable);
    }

    std::vector<uint8_t> save() const {
        size_t bytes = 0;
        call(bgs_save, nullptr, size_t{0}, &bytes);
        std::vector<uint8_t> buffer(bytes);
        call(bgs_save, buffer.data(), buffer.size(), &bytes);
        return buffer;
    }
    void restore(span<const uint8_t> buffer) { call(bgs_restore, buffer.data(), buffer.size()); }
    void save_file(const std::string &path) const { call(bgs_save_file, path.c_str()); }
    void restore_file(const std::string &path) { call(bgs_restore_file, path.c_str()); }

private:
    using point = const std::vector<double> &;
    template <class F> static constexpr bool with_gradient = std::is_invocable_v<F &, point, std::vector<double> &>;
    template <class F>
    static constexpr bool values_only =
        std::conjunction_v<std::bool_constant<!with_gradient<F>>, std::is_invocable<F &, point>>;

    template <class Objective> static void evaluate(Objective &objective, task &job, std::vector<double> &g) {
        if constexpr (with_gradient<Objective>) {
            g.assign(job.x.size(), 0.0);
            double f = objective(static_cast<point>(job.x), g);
            job.cut(f, g);
        } else if constexpr (values_only<Objective>) {
            job.value(objective(static_cast<point>(job.x)));
        } else {
            objective(job);
        }
    }

    /// The C callbacks of one call into the library. They hold back the first exception until that call has returned.
    template <class Objective> class callbacks {
    public:
        callbacks(solver &owner, Objective &objective) : owner_(owner), objective_(objective) {
            owner.call(bgs_set_oracle, &callbacks::answer, this);
        }
        callbacks(const callbacks &) = delete;
        ~callbacks() {
            if (!observe_) return;
            bgs_set_progress(owner_.handle(), nullptr, nullptr);
            bgs_set_log(owner_.handle(), nullptr, nullptr);
        }

        void report_to(const progress &observe) {
            observe_ = &observe;
            owner_.call(bgs_set_progress, &callbacks::report, this);
            owner_.call(bgs_set_log, &callbacks::print, this);
        }

        bgs_status check(bgs_status status) const {
            if (thrown_) std::rethrow_exception(thrown_);
            return detail::check(owner_.handle(), status);
        }

    private:
        template <class Action> static int32_t guarded(void *user, Action action) {
            callbacks &self = *static_cast<callbacks *>(user);
            try {
                return action(self);
            } catch (...) {
                std::lock_guard<std::mutex> lock(self.mutex_);
                if (!self.thrown_) self.thrown_ = std::current_exception();
                return BGS_STOP;
            }
        }
        static int32_t answer(size_t n, const double *x, size_t component, int32_t needs, bgs_reply *reply,
                              void *user) {
            return guarded(user, [&](callbacks &self) {
                task job;
                job.x.assign(x, x + n), job.component = component, job.needs = needs, job.reply_ = reply;
                bgs_reply_limits(reply, &job.cutoff, &job.gap);
                std::vector<double> g;
                evaluate(self.objective_, job, g);
                return job.code;
            });
        }
        static int32_t report(const bgs_solver *, bgs_status, int64_t, double, void *user) {
            return guarded(user, [](callbacks &self) {
                return self.thrown_ || (*self.observe_ && (*self.observe_)(self.owner_)) ? BGS_STOP : BGS_CONTINUE;
            });
        }
        static void print(const char *line, void *user) {
            guarded(user, [line](callbacks &self) { return self.owner_.write(line), BGS_CONTINUE; });
        }

        solver &owner_;
        Objective &objective_;
        const progress *observe_ = nullptr;
        std::mutex mutex_;
        std::exception_ptr thrown_;
    };

    /// Starts a run, with differences if the objective has no gradient.
    template <class Objective> void start_for(span<double> x) {
        std::string gradients = get("gradients");
        if (values_only<Objective> && gradients == "oracle") set("gradients", "forward");
        bgs_status started = x.size() == n_ ? bgs_start(handle(), x.data()) : BGS_OK;
        set("gradients", gradients);
        detail::sized(x, n_, "x");
        detail::check(handle(), started);
    }

    void write(const char *line) const { log_ ? log_(line) : void(std::puts(line)); }

    void load(size_t index, task &job) {
        job.x.resize(n_);
        job.handle_ = handle(), job.index_ = index, job.code = BGS_CONTINUE;
        call(bgs_get_task, index, job.x.data(), &job.component, &job.needs);
        call(bgs_get_task_limits, index, size_t{1}, &job.cutoff, &job.gap);
    }

    template <class Function, class... Arguments> bgs_status call(Function function, Arguments... arguments) const {
        return detail::check(handle(), function(handle(), arguments...));
    }
    template <class Function, class... Arguments> solver &apply(Function function, Arguments... arguments) {
        return call(function, arguments...), *this;
    }
    template <class T>
    T read(bgs_status (*function)(const bgs_solver *, const char *, T *), const std::string &name) const {
        T value{};
        return call(function, name.c_str(), &value), value;
    }

    std::unique_ptr<bgs_solver, void (*)(bgs_solver *)> handle_;
    size_t n_;
    std::vector<task> tasks_;
    progress progress_;
    logger log_;
};

/// Minimises with default options.
template <class Objective> result minimize(Objective &&objective, span<double> x) {
    return solver(x.size()).minimize(objective, x);
}

inline std::string version() { return bgs_version(); }

inline std::vector<option_info> options() {
    std::vector<option_info> all;
    for (size_t i = 0; i < bgs_option_count(); i++) {
        auto field = [i](const char *name) {
            char text[512];
            detail::check(nullptr, bgs_option_text(i, name, text, sizeof text));
            return std::string(text);
        };
        all.push_back({field("name"), field("default"), field("range"), field("help"), bgs_option_type(i)});
    }
    return all;
}

} // namespace bgs

#endif
