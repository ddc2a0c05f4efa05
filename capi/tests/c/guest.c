/* The library is a good guest: it survives a process that is short of memory, and the child of a
 * fork made while other threads compile. It is for Linux, whose /proc gives the memory in use. */
#include "check.h"
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WORDS = 20000, DONE = 0, NO_MEMORY = 10 };

/* Runs `work` in a child, which must end by itself, and gives its status. */
static int in_child(int (*work)(size_t), size_t argument) {
    int status;
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(300);
        _exit(work(argument));
    }
    CHECK(waitpid(child, &status, 0) == child);
    if (!WIFEXITED(status)) FAIL("signal %d with %zu\n", WTERMSIG(status), argument);
    return WEXITSTATUS(status);
}

static size_t status_field(const char *format) {
    char line[256];
    size_t value = 0;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file) && sscanf(line, format, &value) != 1) {}
    CHECK(value > 0 && fclose(file) == 0);
    return value;
}

/* Leaves the process so many bytes of address space, and nothing free in its heap. */
static void leave(size_t spare) {
    static void *volatile taken;
    struct rlimit limit = {status_field("VmSize: %zu") << 10, RLIM_INFINITY};
    OK(setrlimit(RLIMIT_AS, &limit));
    for (size_t size = 1 << 20; size >= 8; size = size > 1024 ? size / 2 : size - 8)
        while ((taken = malloc(size))) {}
    limit.rlim_cur += spare;
    OK(setrlimit(RLIMIT_AS, &limit));
}

static char texts[WORDS][16], deep[1024];
static const char *expressions[WORDS];
static unsigned flags[WORDS];
static unsigned count;

static int compile_with(size_t spare) {
    mfa_database_t *db;
    mfa_compile_error_t *error;
    leave(spare);
    mfa_error_t code = mfa_compile_multi(expressions, flags, NULL, count, MFA_MODE_STREAM, NULL, &db, &error);
    if (code == MFA_SUCCESS) return DONE;
    CHECK(code == MFA_COMPILER_ERROR && db == NULL && strstr(error->message, "memory"));
    OK(mfa_free_compile_error(error));
    return NO_MEMORY;
}

#define OR_NO_MEMORY(call) \
    do { \
        mfa_error_t outcome = (call); \
        if (outcome == MFA_NOMEM) return NO_MEMORY; \
        OK(outcome); \
    } while (0)

static mfa_database_t *tags;

/* Takes a stream and its database through every call that needs memory. */
static int use_with(size_t spare) {
    static char saved[4096];
    char *bytes, *info;
    size_t length;
    log_t log = {"", 0};
    mfa_database_t *db;
    mfa_scratch_t *scratch = NULL;
    mfa_stream_t *stream, *copy;
    leave(spare);
    OR_NO_MEMORY(mfa_serialize_database(tags, &bytes, &length));
    OR_NO_MEMORY(mfa_deserialize_database(bytes, length, &db));
    OR_NO_MEMORY(mfa_database_info(db, &info));
    OR_NO_MEMORY(mfa_alloc_scratch(db, &scratch));
    OR_NO_MEMORY(mfa_open_stream(db, 0, &stream));
    OR_NO_MEMORY(feed(stream, "<bold>text</bo", scratch, &log));
    OR_NO_MEMORY(mfa_copy_stream(&copy, stream));
    OR_NO_MEMORY(mfa_compress_stream(copy, saved, sizeof saved, &length));
    OR_NO_MEMORY(mfa_expand_stream(db, &stream, saved, length));
    OR_NO_MEMORY(feed(stream, "ld>", scratch, &log));
    CHECK(strcmp(log.text, "0:0-17 ") == 0 || strcmp(log.text, "0:0-17? ") == 0);
    return DONE;
}

/* Runs `work` with less and less memory, down to none. It must succeed at first, and fail at last. */
static void starve(int (*work)(size_t), size_t spare) {
    GIVES(DONE, in_child(work, spare));
    int failures = 0;
    while (spare > 0) {
        spare = spare < 4096 ? 0 : spare - spare / 8;
        int status = in_child(work, spare);
        CHECK(status == DONE || status == NO_MEMORY);
        failures += status == NO_MEMORY;
    }
    CHECK(failures >= 10);
}

static void memory_that_runs_out_is_an_error(void) {
    unsigned long long random = 1;
    for (count = 0; count < WORDS; count++) {
        for (unsigned at = 0; at < 6 + count % 9; at++) {
            random = random * 6364136223846793005u + 1;
            texts[count][at] = (char)('a' + (random >> 33) % 26);
        }
        expressions[count] = texts[count], flags[count] = MFA_FLAG_UTF8 | MFA_FLAG_CASELESS;
    }
    starve(compile_with, 64 << 20);
    expressions[0] = deep, expressions[1] = "\\pL{9}=.*\\p{Greek}", count = 200;
    starve(compile_with, 64 << 20);
#ifdef STAND_IN
    tags = compiled("<\\w+>.*</\\w+>", 0, MFA_MODE_STREAM);
#else
    tags = compiled("<(\\w+)>.*</\\1>", 0, MFA_MODE_STREAM);
#endif
    starve(use_with, 8 << 20);
    release(tags, NULL);
}

static int compile_and_scan(size_t round) {
    static const char *const sets[] = {"\\p{Greek}x", "\\p{Lu}x", "[^\\p{Han}]x", "\\wx", "\\p{sc:Grek}x"};
    FINDS(compiled(sets[round % 5], MFA_FLAG_UTF8 | MFA_FLAG_UCP, MFA_MODE_BLOCK), "\xce\xa9x", "0:0-3 ");
    FINDS(compiled(deep, 0, MFA_MODE_BLOCK), "-c", "0:0-2 ");
    return DONE;
}

static void *keep_compiling(void *unused) {
    for (size_t round = 0; round < 20; round++) compile_and_scan(round);
    return unused;
}

static int fork_among_threads(size_t forks) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) OK(pthread_create(&threads[i], NULL, keep_compiling, NULL));
    for (size_t round = 0; round < forks; round++) GIVES(DONE, in_child(compile_and_scan, round));
    for (int i = 0; i < 3; i++) OK(pthread_join(threads[i], NULL));
    return DONE;
}

/* Takes the place of the C library's, for libmfa too. */
#ifdef NO_THREADS
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument) {
    (void)thread, (void)attributes, (void)work, (void)argument;
    FAIL("a thread was started\n");
}
#endif

int main(int argc, char **argv) {
    for (int depth = 0; depth < 40; depth++) strcat(deep, "(?:ab|");
    strcat(deep, "c");
    for (int depth = 0; depth < 40; depth++) strcat(deep, ")");
    if (argc > 1 && strcmp(argv[1], "fork") == 0) {
        /* The caches are filled once in each process, so each round has a fresh one. */
        for (int round = 0; round < 5; round++) GIVES(DONE, in_child(fork_among_threads, 10));
        return 0;
    }
    memory_that_runs_out_is_an_error();
    return compile_and_scan(0);
}
