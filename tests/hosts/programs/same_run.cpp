#include <array>
#include <bgs.hpp>
#include <cmath>

int main() {
    std::array<double, 2> start{9, -4};
    auto objective = [](bgs::span<const double> x, bgs::span<double> g) {
        std::printf("%.17g %.17g\n", x[0], x[1]);
        g[0] = x[0] < x[1] ? -1 : 1, g[1] = 2 * (x[1] - 3) - g[0];
        return std::abs(x[0] - x[1]) + (x[1] - 3) * (x[1] - 3);
    };
    return bgs::solver(2).set("seed", 7).set("batch_size", 5).minimize(objective, start).status;
}
