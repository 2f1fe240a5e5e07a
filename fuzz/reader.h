/* Lets an example read the fuzzer's bytes as its file, and refuse them without ending the process.
 * A target includes this, then the example's source, and defines `exercise`. */
#define _XOPEN_SOURCE 700
#undef NDEBUG
#include <assert.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Reads the file, and calls the example's oracle once. `choice` is the input's last byte. */
static void exercise(unsigned choice);

static const uint8_t *content;
static size_t content_size, block_count;
static void *blocks[1 << 16];
static jmp_buf refusal;

static void forget(void *block) {
    for (size_t k = block_count; block && k--;)
        if (blocks[k] == block) blocks[k] = blocks[--block_count], block = NULL;
}

static void *remember(void *block) {
    assert(block && block_count < sizeof blocks / sizeof *blocks);
    return blocks[block_count++] = block;
}

static void release(void *block) { forget(block), free(block); }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    content = data, content_size = size - 1;
    if (size > 1 && !setjmp(refusal)) exercise(data[size - 1]);
    while (block_count) free(blocks[--block_count]);
    return 0;
}

#define fopen(path, mode) fmemopen((void *)content, content_size, mode)
#define exit(status) longjmp(refusal, status)
#define realloc(block, size) (forget(block), remember(realloc(block, size)))
#define free release
#define main(...) static inline __attribute__((unused)) example(__VA_ARGS__)
