// The distance to a corner, whose last variable is added later. Each cut carries the whole gradient as its primal.
#include <bgs.hpp>
#include <cmath>
#include <cstdlib>

#define CHECK(condition)                                                                                               \
    ((condition) ? (void)0 : (std::fprintf(stderr, "line %d: %s\n", __LINE__, #condition), std::exit(1)))
using vector = std::vector<double>;

static void distance(bgs::task &task) {
    vector misses{-1, 2, -3}, signs;
    double f = 0;
    for (size_t i = 0; i < task.x.size(); i++) misses[i] += task.x[i];
    for (double miss : misses) f += std::abs(miss), signs.push_back(miss < 0 ? -1 : 1);
    task.cut(f, {signs.data(), task.x.size()}, signs);
}

template <class Action> static bool is_refused(Action action) {
    try {
        action();
    } catch (const bgs::error &error) {
        return error.code == BGS_ERROR_INVALID_ARGUMENT;
    }
    return false;
}

int main() {
    vector x(2), y(3);
    bgs::solver solver(2), sibling(3);
    CHECK(std::abs(solver.set_components(1, {3}).minimize(distance, x).f - 3) < 1e-5);
    CHECK(is_refused([&] { solver.add_variables(1, [](const bgs::cut &) { return vector{1, 2}; }); }));
    solver.add_variables(2, [](const bgs::cut &cut) { return vector{0, cut.primal[2]}; }, {0, 0}, {9, 9}, {1, 0});
    CHECK(solver.size() == 4 && is_refused([&] { solver.remove_variables({0}); }));
    solver.remove_variables({2}).resume();
    CHECK(solver.run(distance, y).f < 1e-5 && std::abs(y[2] - 3) < 1e-5);

    std::vector<bgs::cut> cuts = solver.cuts();
    double weight = 0;
    for (const bgs::cut &cut : cuts) weight += cut.weight;
    CHECK(std::abs(weight - 1) < 1e-9 && cuts.size() == static_cast<size_t>(solver.count("cuts")));
    sibling.set_components(1, {3}).add_cuts(cuts);
    CHECK(sibling.cuts().size() == cuts.size() && sibling.cuts().back().gradient == cuts.back().gradient);
    cuts[0].constant = NAN;
    CHECK(is_refused([&] { sibling.add_cuts(cuts); }));
    y.assign(3, 0);
    CHECK(sibling.minimize(distance, y).f < 1e-5 && sibling.count("proven") == 1);
    CHECK(solver.add_variables(1, [](const bgs::cut &) { return std::nullopt; }).cuts().empty());
    std::puts("passed");
}
