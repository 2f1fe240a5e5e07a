/* Checkpoints on disk, in the current folder: names outside ASCII, and saving over a file that is there. */
#define _XOPEN_SOURCE 700
#include "harness.h"
#include <dirent.h>
#include <pthread.h>
#include <sys/stat.h>
#include <time.h>

#ifdef _WIN32
#include <direct.h>
#include <windows.h>

/* The system's own name for a path in UTF-8. */
static const wchar_t *native(const char *path) {
    static wchar_t wide[200];
    CHECK(MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, 200));
    return wide;
}
#define make_folder(path) _wmkdir(native(path))
#define remove_folder(path) _wrmdir(native(path))
#define remove_file(path) _wremove(native(path))
#else
#define make_folder(path) mkdir(path, 0777)
#define remove_folder remove
#define remove_file remove
#endif

static bgs_status save(const char *path, int64_t seed) {
    bgs_solver *solver = create(3);
    CHECK(!bgs_set_integer(solver, "seed", seed));
    bgs_status status = bgs_save_file(solver, path);
    if (status == BGS_ERROR_IO) SAYS(solver, path);
    return bgs_destroy(solver), status;
}

static int64_t seed_in(const char *path) {
    bgs_solver *solver = create(3);
    int64_t seed;
    CHECK(!bgs_restore_file(solver, path) && !bgs_get_integer(solver, "seed", &seed));
    return bgs_destroy(solver), seed;
}

/* No one code page holds these, and the last needs a surrogate pair. The system must know each by the same name. */
static void names_are_utf8(void) {
    const char *paths[] = {"Größe ß/läuft.bgs", "Größe ß/расчёт.bgs", "Größe ß/最適化.bgs", "Größe ß/𝑓.bgs"};
    CHECK(save(paths[0], 1) == BGS_ERROR_IO && !make_folder("Größe ß") && save("Größe ß", 1) == BGS_ERROR_IO);
    for (int k = 0; k < 8; k++) CHECK(!save(paths[k % 4], k));
    for (int k = 0; k < 4; k++) CHECK(seed_in(paths[k]) == k + 4 && !remove_file(paths[k]));
    CHECK(!remove_folder("Größe ß"));
#ifdef _WIN32
    CHECK(save("l\xE4uft.bgs", 1) == BGS_ERROR_INVALID_ARGUMENT);
#endif
}

static void *close_soon(void *file) {
    nanosleep(&(struct timespec){0, 50000000}, NULL);
    CHECK(!fclose(file));
    return NULL;
}

/* Windows replaces no file that is open, and virus scanners open each new one for a moment. */
static void a_passing_reader_is_waited_for(void) {
    pthread_t reader;
    CHECK(!save("run.bgs", 1) && !pthread_create(&reader, NULL, close_soon, fopen("run.bgs", "rb")));
    CHECK(!save("run.bgs", 2) && !pthread_join(reader, NULL) && seed_in("run.bgs") == 2);
}

/* Unix replaces a file that is held open or read-only, and Windows refuses. Either way it is whole. */
static void a_refusal_keeps_the_old_file(void) {
    FILE *held = fopen("run.bgs", "rb");
    int64_t seed = save("run.bgs", 3) == BGS_ERROR_IO ? 2 : 3;
    CHECK(!fclose(held) && seed_in("run.bgs") == seed && !chmod("run.bgs", 0444));
    seed = save("run.bgs", 4) == BGS_ERROR_IO ? seed : 4;
    struct stat about;
    CHECK(seed_in("run.bgs") == seed && !stat("run.bgs", &about) && !(about.st_mode & 0200));
    CHECK(!chmod("run.bgs", 0644) && !remove("run.bgs"));
}

static void no_draft_is_left(void) {
    DIR *folder = opendir(".");
    for (struct dirent *entry; (entry = readdir(folder));) CHECK(strncmp(entry->d_name, ".bgs-", 5));
    closedir(folder);
}

int main(void) {
    names_are_utf8();
    a_passing_reader_is_waited_for();
    a_refusal_keeps_the_old_file();
    no_draft_is_left();
    return 0;
}
