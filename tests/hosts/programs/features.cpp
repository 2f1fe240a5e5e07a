#include <bgs.hpp>
#include <cmath>
#include <cstdlib>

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

int main() {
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
