/* Where the stand-in differs from libmfa, in order to be like Hyperscan. */
#include "check.h"
#include <hs/hs.h>

static hs_database_t *all_of(const char *const *texts, const unsigned *flags, const unsigned *ids, unsigned count) {
    hs_database_t *db;
    hs_compile_error_t *error;
    OK(hs_compile_multi(texts, flags, ids, count, HS_MODE_BLOCK, NULL, &db, &error));
    return db;
}

/* Each result here is that of Hyperscan 5.4.0. */
static void what_hyperscan_takes(void) {
    const char *texts[] = {"abc", "xyz", "q", "1 & 2"};
    FINDS(all_of(texts, (unsigned[]){HS_FLAG_SOM_LEFTMOST, 0}, (unsigned[]){1, 1}, 2), "-abc-xyz", "1:1-4 1:0-8 ");
    FINDS(all_of(texts, (unsigned[]){HS_FLAG_QUIET, HS_FLAG_QUIET, 0, HS_FLAG_COMBINATION}, (unsigned[]){1, 2, 3, 3}, 4),
          "abc xyz q", "3:0-7 3:0-9 ");
    FINDS(compiled("a.*b", HS_FLAG_UTF8, HS_MODE_BLOCK), "a\xff" "b", "0:0-3 ");
    FINDS(compiled("(*UTF8)a.*b", 0, HS_MODE_BLOCK), "a\xff" "b", "0:0-3 ");
    FINDS(compiled("(?<a_name_that_is_forty_bytes_long_in_all__>ab)", 0, HS_MODE_BLOCK), "ab", "0:0-2 ");

    char nested[602] = {0};
    memset(nested, '(', 300), nested[300] = 'a', memset(nested + 301, ')', 300);
    FINDS(compiled(nested, 0, HS_MODE_BLOCK), "-a", "0:0-2 ");

    hs_database_t *db;
    hs_compile_error_t *refusal;
    log_t log = {"", 0};
    OK(hs_compile_lit("abc", HS_FLAG_SOM_LEFTMOST, 3, HS_MODE_STREAM, NULL, &db, &refusal));
    hs_scratch_t *scratch = scratch_for(db);
    hs_stream_t *stream = opened(db);
    OK(feed(stream, "-ab", scratch, &log));
    OK(feed(stream, "c", scratch, &log));
    SAW(log, "0:1-4 ");
    discard(stream), release(db, scratch);

    hs_expr_info_t *info;
    GIVES(HS_COMPILER_ERROR, hs_expression_info("1 & 2", HS_FLAG_COMBINATION, &info, &refusal));
    CHECK(strstr(refusal->message, "combination"));
    OK(hs_free_compile_error(refusal));
}

int main(void) {
    what_hyperscan_takes();
    hs_database_t *db;
    hs_expr_info_t *info;
    const char *second_needs_confirmation[] = {"a", "(\\w+)=\\1"};
    REFUSED(1, hs_compile_multi(second_needs_confirmation, NULL, NULL, 2, HS_MODE_BLOCK, NULL, &db, &error));
    REFUSED(-1, hs_expression_info("(\\w+)=\\1", 0, &info, &error));
    REFUSED(0, hs_compile("a.*b", HS_FLAG_SOM_LEFTMOST, HS_MODE_STREAM, NULL, &db, &error));

    /* As a prefilter it is taken, and what the stand-in saves it also loads. */
    char *bytes;
    size_t length;
    db = compiled("(\\w+)=\\1", HS_FLAG_PREFILTER, HS_MODE_BLOCK);
    OK(hs_serialize_database(db, &bytes, &length));
    release(db, NULL);
    OK(hs_deserialize_database(bytes, length, &db));
    FINDS(db, "a=a", "0:0-3 ");
    free(bytes);

    int major, minor, patch;
    GIVES(3, sscanf(hs_version(), "%d.%d.%d libmfa-", &major, &minor, &patch));
    CHECK(major == HS_MAJOR && minor == HS_MINOR && patch == HS_PATCH);
}
