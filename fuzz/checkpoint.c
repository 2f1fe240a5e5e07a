/* Checkpoints, past their checksum. */
#include "../tests/c/forgery.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { return go_on_from(data, size), 0; }

/* Runs the stored problem afresh and saves it, so that the corpus gains this build's transient records. */
static size_t rerun(uint8_t *data, size_t size, size_t room, int rounds) {
    double start[LARGEST_N] = {3};
    bgs_solver *solver = restored(data, size);
    if (solver && !survive(solver, bgs_start(solver, start))) {
        take_steps(solver, stored_n(data, size), rounds);
        survive(solver, bgs_save(solver, data, room, &size));
    }
    return bgs_destroy(solver), size;
}

/* Changes the body of one record and keeps the framing, which blind changes would nearly always break. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed) {
    static const double reals[] = {0, -1, 1, NAN, INFINITY, -INFINITY, 1e308, -1e308, 1e154, 1e-300, 5e-324};
    static const int64_t wholes[] = {-1, 1, 2, 3, 64, 1000, INT32_MAX, (int64_t)1 << 40, INT64_MAX, INT64_MIN};
    uint64_t state = (seed + 1ull) * 0x9E3779B97F4A7C15, length = 0, word;
#define BELOW(limit) (size_t)(uniform(&state) * (double)(limit))
    size_t body = 0, kind = BELOW(40);
    if (kind == 0) return rerun(data, size, room, (int)BELOW(40));
    for (size_t at = HEADER, seen = 0; at < size && (at += 9 + data[at]) <= size; at += word) {
        memcpy(&word, data + at - 8, 8);
        if (word > size - at) break;
        if (BELOW(++seen) == 0) body = at, length = word;
    }
    if (!body || kind == 1) return LLVMFuzzerMutate(data, size, room);
    uint8_t *end = data + body + length, *place = data + body + 8 * BELOW(length / 8);
    if (kind < 8 || length < 8) {
        word = kind % 2 && length >= 8 ? length - 8 : kind % 4 || !length ? length + 8 : 0;
        if (size + word - length > room) return size;
        memmove(data + body + word, end, size - body - length), memcpy(data + body - 8, &word, 8);
        if (word > length) memset(end, 0, 8);
        return size + word - length;
    }
    if (kind < 20) memcpy(place, reals + BELOW(sizeof reals / 8), 8);
    else if (kind < 28) memcpy(place, wholes + BELOW(sizeof wholes / 8), 8);
    else if (kind < 32) *place += kind % 2 ? 1 : -1;
    else LLVMFuzzerMutate(data + body, length, length);
    return size;
}
