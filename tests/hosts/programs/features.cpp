#include <bgs.hpp>
#include <cmath>
#include <cstdlib>
#include <set>
#include <thread>

#define CHECK(condition)                                                                                               \
    ((condition) ? (void)0 : (std::fprintf(stderr, "line %d: %s\n", __LINE__, #condition), std::exit(1)))
using vector = std::vector<double>;

static const double corner[3] = {1, -2, 3};

static double distance(const vector &x, vector &g) {
    double f = 0;
    for (size_t i = 0; i < 3; i++) f += std::abs(x[i] - corner[i]), g[i] += x[i] < corner[i] ? -1 : 1;
    return f;
}

template <class Exception, class Action> static Exception thrown_by(Action action) {
    try {
        action();
    } catch (const Exception &exception) {
        return exception;
    }
    std::exit(1);
}

static void threads_and_callbacks() {
    vector alone(3), together(3);
    bgs::solver solver(3);
    std::vector<std::string> lines;
    int reports = 0;
    solver.set("batch_size", 4).set("threads", 2).set("log_level", 1);
    solver.set_log([&](const char *line) { lines.push_back(line); });
    solver.set_progress([&](const bgs::solver &now) { return reports += now.best().evaluations > 0, false; });
    CHECK(solver.minimize(distance, alone).converged() && reports > 2 && lines.size() > 2);

    std::mutex mutex;
    std::set<std::thread::id> threads;
    auto noting = [&](const vector &at, vector &g) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
        std::lock_guard<std::mutex> lock(mutex);
        return threads.insert(std::this_thread::get_id()), distance(at, g);
    };
    lines.clear(), reports = 0;
    CHECK(solver.minimize_parallel(noting, together).converged() && together == alone);
    CHECK(threads.size() > 1 && reports > 2 && lines.size() > 2);

    together.assign(3, 0);
    auto failing = [](const vector &at, vector &g) { return at[2] > 2 ? throw 7 : distance(at, g); };
    CHECK(thrown_by<int>([&] { solver.minimize_parallel(failing, together); }) == 7);
    solver.resume();
    CHECK(solver.run_parallel(distance, together).converged() && together == alone);
    together.assign(3, 0);
    CHECK(solver.minimize_parallel(distance, together, [](const bgs::solver &) { return true; }).status == BGS_STOPPED);
    solver.set_log([](const char *) { throw 8; });
    CHECK(thrown_by<int>([&] { solver.minimize_parallel(distance, together); }) == 8);
}

static void all_components_at_once(bool is_sparse) {
    bgs::solver solver(3);
    solver.set_components(3).start({0, 0, 0});
    for (std::vector<bgs::task> *batch; !(batch = &solver.ask())->empty(); solver.tell()) {
        for (size_t first = 0; first < batch->size(); first += 3) {
            vector levels(3), signs(3), dense(9);
            for (size_t k = 0; k < 3; k++) {
                double away = (*batch)[first].x[k] - corner[k];
                levels[k] = std::abs(away), dense[4 * k] = signs[k] = away < 0 ? -1 : 1;
            }
            CHECK(thrown_by<bgs::error>([&] { solver.cuts(levels, signs); }).code == BGS_ERROR_INVALID_ARGUMENT);
            if (is_sparse) solver.sparse_cuts(levels, {0, 1, 2, 3}, {0, 1, 2}, signs, {}, first);
            else solver.cuts(levels, dense, {}, first);
        }
    }
    CHECK(solver.best().converged() && solver.best().f < 1e-5);
}

int main() {
    threads_and_callbacks(), all_components_at_once(false), all_components_at_once(true);
    double plain[3] = {0, 0, 0};
    vector x(3), spare(3), two(2);
    CHECK(bgs::minimize(distance, plain).converged() && std::abs(plain[2] - 3) < 1e-5);
    CHECK(bgs::minimize([&](const vector &at) { return distance(at, spare); }, x).f < 1e-5);
    CHECK(bgs::version() == BGS_VERSION && bgs::options().front().name == "method");

    bgs::solver solver(3);
    CHECK(solver.set("tolerance", 1e-7).get<double>("tolerance") == 1e-7 &&
          solver.set("tolerance", "1e-6").get<int>("seed") == 1);
    CHECK(thrown_by<bgs::error>([&] { solver.set("sead", 1); }).code == BGS_ERROR_UNKNOWN_NAME);
    CHECK(thrown_by<bgs::error>([&] { solver.minimize(distance, two); }).code == BGS_ERROR_INVALID_ARGUMENT);
    CHECK(thrown_by<bgs::error>([] { bgs::solver(0); }).code == BGS_ERROR_INVALID_ARGUMENT);

    // The user's own exception comes out, and the run goes on elsewhere from a checkpoint.
    int calls = 0;
    auto failing = [&](const vector &at, vector &g) { return ++calls > 3 ? throw 42 : distance(at, g); };
    x.assign(3, 0);
    CHECK(thrown_by<int>([&] { solver.minimize(failing, x); }) == 42 && x == vector(3));
    CHECK(thrown_by<int>([&] { solver.check_gradient(failing, x); }) == 42);
    bgs::solver moved = std::move(solver), copy(3);
    moved.save_file("features.bgs"), copy.restore_file("features.bgs"), copy.restore(copy.save()), copy.resume();
    CHECK(copy.run(distance, x).converged() && x == vector(plain, plain + 3));

    CHECK(!copy.check_gradient(distance, corner));
    CHECK(copy.check_gradient(
              [](const vector &at, vector &g) {
                  double f = distance(at, g);
                  return g[1] *= 2, f;
              },
              corner) == 1u);
    x.assign(3, 0);
    CHECK(copy.minimize(distance, x, [](const bgs::solver &now) { return now.real("f") < 5; }).status == BGS_STOPPED);

    copy.set_components(3, {1, 1, 1})
        .set_bounds({-9, -9, -9}, {9, 9, 9})
        .set_constraints({0, 3}, {0, 1, 2}, {1, 1, 1}, {5}, {});
    auto term = [](bgs::task &task) {
        double away = task.x[task.component] - corner[task.component], sign = away < 0 ? -1 : 1;
        task.sparse_cut(std::abs(away), {task.component}, {sign}, {sign});
    };
    CHECK(std::abs(copy.minimize(term, x).f - 3) < 1e-5 && std::abs(copy.real("lower_bound") - 3) < 1e-4);
    CHECK(std::abs(copy.vector("primal")[1] - 1) < 1e-4 &&
          std::abs(copy.vector("constraint_multipliers")[0] + 1) < 1e-4);

    // Minimises x + y over x >= 1, by a feasibility cut, and y^2 <= 4, by a nonlinear constraint.
    bgs::solver fenced(2);
    fenced.set_linear({1, 1}).set_nonlinear_constraints(1).start({-5, 9});
    fenced.release(*fenced.take());
    while (auto task = fenced.take()) {
        CHECK(task->gap >= 0);
        if (task->component == 1) task->cut(task->x[1] * task->x[1] - 4, {0, 2 * task->x[1]});
        else if (task->x[0] < 1 - 1e-9) task->feasibility_cut(1 - task->x[0], {-1, 0});
        else task->cut(0, {0, 0});
        fenced.finish(*task);
    }
    CHECK(fenced.best().converged() && std::abs(fenced.best().f + 1) < 1e-5);
    std::puts("passed");
}
