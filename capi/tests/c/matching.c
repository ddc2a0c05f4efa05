/* Each compile, scan and stream call passes its arguments on, and gives the right matches. */
#include "check.h"
#include <limits.h>

static const char *const expressions[] = {"ab+c", "B.*D"};
static const unsigned flags[] = {MFA_FLAG_SOM_LEFTMOST, MFA_FLAG_CASELESS};
static const unsigned ids[] = {7, UINT_MAX};
static const char text[] = "xabbcdyd!d";
static const char matches[] = "7:1-5 4294967295:0-6 4294967295:0-8 4294967295:0-10 ";

static mfa_database_t *the_set(unsigned mode) {
    mfa_database_t *db;
    mfa_compile_error_t *error;
    OK(mfa_compile_multi(expressions, flags, ids, 2, mode, NULL, &db, &error));
    CHECK(error == NULL);
    return db;
}

static void modes_agree(void) {
    log_t log = {"", 0};
    FINDS(the_set(MFA_MODE_BLOCK), text, matches);

    mfa_database_t *vectored = the_set(MFA_MODE_VECTORED);
    mfa_database_t *streamed = the_set(MFA_MODE_STREAM | MFA_MODE_SOM_HORIZON_LARGE);
    mfa_scratch_t *scratch = scratch_for(vectored), *other;
    OK(mfa_alloc_scratch(streamed, &scratch));
    OK(mfa_clone_scratch(scratch, &other));
    for (length_t cut = 0; cut < sizeof text; cut++) {
        const char *parts[] = {text, "", text + cut};
        length_t lengths[] = {cut, 0, (length_t)strlen(text) - cut};
        OK(mfa_scan_vector(vectored, parts, lengths, 3, 0, other, note, &log));
        SAW(log, matches);

        mfa_stream_t *stream = opened(streamed);
        OK(mfa_scan_stream(stream, text, cut, 0, scratch, note, &log));
        OK(feed(stream, text + cut, other, &log));
        OK(mfa_close_stream(stream, scratch, note, &log));
        SAW(log, matches);
    }
    release(vectored, scratch);
    release(streamed, other);
}

static void literals_have_no_special_bytes(void) {
    const char *literals[] = {"a\0.", "(X"};
    const size_t lengths[] = {3, 2};
    mfa_database_t *db;
    mfa_compile_error_t *error;
    log_t log = {"", 0};
    OK(mfa_compile_lit_multi(literals, flags, ids, lengths, 2, MFA_MODE_BLOCK, NULL, &db, &error));
    mfa_scratch_t *scratch = scratch_for(db);
    OK(mfa_scan(db, "a\0b(xa\0.", 8, 0, scratch, note, &log));
    SAW(log, "4294967295:0-5 7:5-8 ");
    release(db, scratch);

    OK(mfa_compile_lit("a+bc", 0, 3, MFA_MODE_BLOCK, NULL, &db, &error));
    FINDS(db, "aab a+b", "0:0-7 ");
}

/* Only the flagged field of `ext` is ever set, so valgrind sees any other being used. */
#define WITH(flag, field, value, expression, text, expected) \
    do { \
        mfa_expr_ext_t *ext = malloc(sizeof *ext); \
        const mfa_expr_ext_t *all[] = {NULL, ext}; \
        const char *two[] = {"never", expression}; \
        mfa_database_t *db; \
        mfa_compile_error_t *error; \
        ext->flags = flag, ext->field = value; \
        OK(mfa_compile_ext_multi(two, NULL, NULL, all, 2, MFA_MODE_BLOCK, NULL, &db, &error)); \
        FINDS(db, text, expected); \
        free(ext); \
    } while (0)

static void extended_parameters(void) {
    WITH(MFA_EXT_FLAG_MIN_OFFSET, min_offset, 3, "a", "aaaa", "0:0-3 0:0-4 ");
    WITH(MFA_EXT_FLAG_MAX_OFFSET, max_offset, 2, "a", "aaaa", "0:0-1 0:0-2 ");
    WITH(MFA_EXT_FLAG_MIN_LENGTH, min_length, 4, "ab+c", "abc abbc", "0:0-8 ");
    WITH(MFA_EXT_FLAG_EDIT_DISTANCE, edit_distance, 1, "abcd", "acd", "0:0-3 ");
    WITH(MFA_EXT_FLAG_HAMMING_DISTANCE, hamming_distance, 1, "abcd", "acd axcd", "0:0-8 ");
}

static void horizons(void) {
    static char filler[70000];
    const unsigned modes[] = {MFA_MODE_SOM_HORIZON_SMALL, MFA_MODE_SOM_HORIZON_MEDIUM, MFA_MODE_SOM_HORIZON_LARGE};
    const char *expected[] = {"0:18446744073709551615-70003 ", "0:1-70003 ", "0:1-70003 "};
    for (int i = 0; i < 3; i++) {
        log_t log = {"", 0};
        mfa_database_t *db = compiled("a.*b", MFA_FLAG_SOM_LEFTMOST, MFA_MODE_STREAM | modes[i]);
        mfa_scratch_t *scratch = scratch_for(db);
        mfa_stream_t *stream = opened(db);
        OK(feed(stream, "xa", scratch, &log));
        OK(mfa_scan_stream(stream, filler, sizeof filler, 0, scratch, note, &log));
        OK(feed(stream, "b", scratch, &log));
        SAW(log, expected[i]);
        discard(stream);
        release(db, scratch);
    }
}

static void streams_copy_and_reset(void) {
    log_t log = {"", 0};
    mfa_database_t *db = compiled("ab.*cd$", 0, MFA_MODE_STREAM);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_stream_t *first = opened(db), *second;
    OK(feed(first, "ab-c", scratch, &log));
    OK(mfa_copy_stream(&second, first));
    OK(feed(second, "d", scratch, &log));
    SAW(log, "");

    OK(mfa_reset_and_copy_stream(second, first, scratch, note, &log));
    SAW(log, "0:0-5 ");
    OK(feed(second, "cd", scratch, &log));
    OK(mfa_reset_stream(second, 0, scratch, note, &log));
    SAW(log, "0:0-6 ");
    OK(feed(second, "cd", scratch, &log));
    OK(mfa_reset_stream(second, 0, scratch, note, &log));
    SAW(log, "");

    size_t length;
    char *saved = compressed(first, &length);
    OK(feed(second, "abcd", scratch, &log));
    OK(mfa_reset_and_expand_stream(second, saved, length, scratch, note, &log));
    SAW(log, "0:0-4 ");
    OK(feed(second, "-cd", scratch, &log));
    log.stop = 1; /* too late to be a failure */
    OK(mfa_close_stream(second, scratch, note, &log));
    SAW(log, "0:0-7 ");
    free(saved);
    discard(first);
    release(db, scratch);
}

static void describes(const char *expression, unsigned min, unsigned max, int at_end, int only_at_end) {
    mfa_expr_info_t *info;
    mfa_compile_error_t *error;
    OK(mfa_expression_info(expression, 0, &info, &error));
    GIVES(min, info->min_width);
    GIVES(max, info->max_width);
    GIVES(at_end, info->matches_at_eod);
    GIVES(only_at_end, info->matches_only_at_eod);
    free(info);
}

static void descriptions(void) {
    describes("ab{1,3}", 2, 4, 0, 0);
    describes("a*", 0, UINT_MAX, 0, 0);
    describes("abc\\z", 3, 3, 1, 1);
    describes("abc\\b", 3, 3, 1, 0);

    char *info, release_name[32], mode[32];
    mfa_platform_info_t platform, again;
    mfa_database_t *db;
    mfa_compile_error_t *error;
    OK(mfa_valid_platform());
    OK(mfa_populate_platform(&platform));
    OK(mfa_populate_platform(memset(&again, 0xff, sizeof again)));
    CHECK(memcmp(&platform, &again, sizeof again) == 0);
    OK(mfa_compile("a", 0, MFA_MODE_VECTORED, &platform, &db, &error));
    OK(mfa_database_info(db, &info));
    GIVES(1, sscanf(info, "Version: %31s Features:", release_name));
    GIVES(1, sscanf(strstr(info, "Mode:"), "Mode: %31s", mode));
    CHECK(strncmp(release_name, mfa_version(), strlen(release_name)) == 0);
    CHECK(strcmp(mode, "VECTORED") == 0);
    free(info);
    OK(mfa_free_database(db));
}

int main(void) {
    modes_agree();
    literals_have_no_special_bytes();
    extended_parameters();
    horizons();
    streams_copy_and_reset();
    descriptions();
}
