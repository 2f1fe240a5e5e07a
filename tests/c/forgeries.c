/* Each record of a checkpoint in turn gets an infinity, a NaN, a flipped bit or one more word, and a right checksum. */
#include "forgery.h"

enum { N = 3, ROOM = 1 << 17 };

static void forge_each_record(const uint8_t *saved, size_t size) {
    static uint8_t forged[ROOM + 8];
    uint64_t length;
    for (size_t at = HEADER; at < size; at += length) {
        at += 9 + saved[at];
        memcpy(&length, saved + at - 8, 8);
        for (int k = 0; k < 2 && length >= 8; k++) {
            memcpy(forged, saved, size), memcpy(forged + at, &(double){k ? NAN : INFINITY}, 8);
            go_on_from(forged, size);
        }
        memcpy(forged, saved, size), forged[at] ^= 1;
        go_on_from(forged, size);
        memcpy(forged, saved, at + length), memcpy(forged + at - 8, &(uint64_t){length + 8}, 8);
        memset(forged + at + length, 0, 8), memcpy(forged + at + length + 8, saved + at + length, size - at - length);
        go_on_from(forged, size + 8);
    }
}

int main(void) {
    static uint8_t saved[ROOM];
    double start[N] = {9, 9, 9}, lower[N] = {0.5, 0, 0}, upper[N] = {9, 9, 9};
    for (int kind = 0; kind < 4; kind++) {
        method = kind == 3 ? "paper" : "adaptive";
        bgs_solver *solver = create(N);
        size_t size;
        CHECK(kind % 3 == 0 || !bgs_set_bounds(solver, lower, upper));
        CHECK(kind != 2 || !bgs_set_components(solver, 2, NULL));
        CHECK(!bgs_start(solver, start));
        take_steps(solver, N, 3);
        CHECK(count_of(solver, "rounds") == 3 && !bgs_save(solver, saved, ROOM, &size));
        bgs_destroy(solver);
        CHECK((solver = restored(saved, size)));
        bgs_destroy(solver), forge_each_record(saved, size);
    }
    return 0;
}
