import bgs


def objective(x):
    print(*x.tolist())
    side = -1 if x[0] < x[1] else 1
    return abs(x[0] - x[1]) + (x[1] - 3) * (x[1] - 3), [side, 2 * (x[1] - 3) - side]


bgs.minimize(objective, [9, -4], jac=True, seed=7, batch_size=5)
