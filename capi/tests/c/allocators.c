/* Each object comes from its own hook and goes back to it, and a hook that fails, at any of its
 * calls, gets an error code and leaks nothing. */
#include "check.h"

enum { DATABASE, MISC, SCRATCH, STREAM, KINDS };
static struct { long blocks; size_t bytes; } live[KINDS];
static long calls, failing_call = -1;
static int misalign;

/* A block starts with its size, and is shifted by one byte where the test wants it misaligned. */
static void *take(int kind, size_t size) {
    int fails = calls++ == failing_call;
    if (fails && !misalign) return NULL;
    size_t *block = malloc(size + 17);
    *block = size;
    live[kind].blocks++, live[kind].bytes += size;
    return (char *)block + 16 + fails;
}

static void give_back(int kind, void *given) {
    size_t *block = (size_t *)((char *)given - 16 - ((size_t)given & 1));
    live[kind].blocks--, live[kind].bytes -= *block;
    free(block);
}

#define HOOKS(name, kind) \
    static void *name##_alloc(size_t size) { return take(kind, size); } \
    static void name##_free(void *block) { give_back(kind, block); }
HOOKS(database, DATABASE)
HOOKS(misc, MISC)
HOOKS(scratch, SCRATCH)
HOOKS(stream, STREAM)

static void nothing_is_live(void) {
    for (int kind = 0; kind < KINDS; kind++) GIVES(0, live[kind].blocks);
}

static const char *const pattern = "ab.{300}cd(e|fg){40}h|xyz";

static void sizes_are_what_was_allocated(void) {
    size_t size;
    log_t log = {"", 0};
    mfa_database_t *db = compiled(pattern, 0, MFA_MODE_STREAM);
    OK(mfa_database_size(db, &size));
    GIVES(size, live[DATABASE].bytes);

    mfa_scratch_t *scratch = scratch_for(db);
    OK(mfa_scratch_size(scratch, &size));
    GIVES(size, live[SCRATCH].bytes);

    long before = calls;
    mfa_stream_t *stream = opened(db);
    OK(mfa_stream_size(db, &size));
    GIVES(size, live[STREAM].bytes);
    OK(mfa_alloc_scratch(db, &scratch));
    OK(feed(stream, "ab xyz", scratch, &log));
    OK(mfa_close_stream(stream, scratch, note, &log));
    SAW(log, "0:0-6 ");
    GIVES(1, calls - before);
    release(db, scratch);
    nothing_is_live();
}

/* Runs a call that may meet the failing hook. If it does, it must say so, and work when repeated. */
#define RETRIED(code, call, cleanup) \
    do { \
        long before = calls; \
        mfa_error_t first = (call); \
        int hit = before <= failing_call && failing_call < calls; \
        GIVES(hit ? (code) : MFA_SUCCESS, first); \
        if (hit) { \
            cleanup; \
            OK(call); \
        } \
    } while (0)
#define ALLOCATES(call) RETRIED(misalign ? MFA_BAD_ALLOC : MFA_NOMEM, call, (void)0)
#define COMPILES(call) RETRIED(MFA_COMPILER_ERROR, call, OK(mfa_free_compile_error(error)))

static void every_call_that_allocates(void) {
    mfa_database_t *small, *large, *loaded;
    mfa_compile_error_t *error;
    mfa_expr_info_t *info;
    mfa_scratch_t *scratch = NULL, *clone;
    mfa_stream_t *stream, *copy, *expanded;
    char *bytes, *text, *saved_text;
    size_t length;
    log_t log = {"", 0};

    GIVES(MFA_COMPILER_ERROR, mfa_compile("(", 0, MFA_MODE_BLOCK, NULL, &small, &error));
    CHECK(strlen(error->message) > 0);
    OK(mfa_free_compile_error(error));
    COMPILES(mfa_compile("xyz", 0, MFA_MODE_BLOCK, NULL, &small, &error));
    COMPILES(mfa_compile(pattern, 0, MFA_MODE_STREAM, NULL, &large, &error));
    COMPILES(mfa_expression_info(pattern, 0, &info, &error));
    ALLOCATES(mfa_alloc_scratch(small, &scratch));
    RETRIED(misalign ? MFA_BAD_ALLOC : MFA_NOMEM, mfa_alloc_scratch(large, &scratch),
            OK(scan(small, "-", scratch, &log)));
    ALLOCATES(mfa_clone_scratch(scratch, &clone));
    ALLOCATES(mfa_database_info(large, &text));
    ALLOCATES(mfa_serialize_database(large, &bytes, &length));
    ALLOCATES(mfa_serialized_database_info(bytes, length, &saved_text));
    ALLOCATES(mfa_deserialize_database(bytes, length, &loaded));
    ALLOCATES(mfa_open_stream(large, 0, &stream));
    OK(feed(stream, "xy", scratch, &log));
    ALLOCATES(mfa_copy_stream(&copy, stream));
    char *saved = compressed(copy, &length);
    ALLOCATES(mfa_expand_stream(loaded, &expanded, saved, length));
    OK(feed(expanded, "z", clone, &log));
    SAW(log, "0:0-3 ");
    GIVES(3, live[DATABASE].blocks);
    GIVES(4, live[MISC].blocks);
    GIVES(3, live[STREAM].blocks);

    free(saved);
    misc_free(info), misc_free(text), misc_free(bytes), misc_free(saved_text);
    discard(stream), discard(copy), discard(expanded);
    release(small, scratch), release(large, clone), release(loaded, NULL);
    nothing_is_live();
}

static void one_call_sets_all_four(void) {
    char *info;
    OK(mfa_set_allocator(misc_alloc, misc_free));
    mfa_database_t *db = compiled("a", 0, MFA_MODE_STREAM);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_stream_t *stream = opened(db);
    OK(mfa_database_info(db, &info));
    CHECK(live[MISC].blocks >= 4 && !live[DATABASE].blocks && !live[SCRATCH].blocks && !live[STREAM].blocks);
    misc_free(info), discard(stream), release(db, scratch);
    nothing_is_live();

    long before = calls;
    OK(mfa_set_allocator(NULL, NULL));
    FINDS(compiled("a", 0, MFA_MODE_BLOCK), "a", "0:0-1 ");
    GIVES(before, calls);
}

int main(void) {
    OK(mfa_set_database_allocator(database_alloc, database_free));
    OK(mfa_set_misc_allocator(misc_alloc, misc_free));
    OK(mfa_set_scratch_allocator(scratch_alloc, scratch_free));
    OK(mfa_set_stream_allocator(stream_alloc, stream_free));
    sizes_are_what_was_allocated();

    calls = 0;
    every_call_that_allocates();
    long count = calls;
    for (misalign = 0; misalign < 2; misalign++)
        for (failing_call = 0; failing_call < count; failing_call++) {
            calls = 0;
            every_call_that_allocates();
        }
    failing_call = -1;
    one_call_sets_all_four();
}
