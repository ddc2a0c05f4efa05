/* mfa_find(), the questions about groups, and what each refuses. */
#include "check.h"

#define FINDING (MFA_MODE_BLOCK | MFA_MODE_FIND)

/* Writes "id:from-to,from-to " for each match, with "_" for a group that took no part. */
static int note_spans(unsigned id, const mfa_span_t *spans, size_t count, unsigned flags, void *context) {
    log_t *log = context;
    char *end = log->text + strlen(log->text);
    end += sprintf(end, "%u", id);
    for (size_t i = 0; i < count; i++) {
        CHECK((spans[i].from == SIZE_MAX) == (spans[i].to == SIZE_MAX));
        if (spans[i].from == SIZE_MAX) end += sprintf(end, ",_");
        else end += sprintf(end, "%c%zu-%zu", i ? ',' : ':', spans[i].from, spans[i].to);
    }
    sprintf(end, "%s ", flags ? "?" : "");
    return log->stop;
}

static mfa_error_t find(const mfa_database_t *db, const char *text, unsigned flags, mfa_scratch_t *scratch, log_t *log) {
    return mfa_find(db, text, strlen(text), flags, scratch, note_spans, log);
}

static mfa_database_t *two_patterns(void) {
    const char *const expressions[] = {"a(?<digit>\\d)?", "(a)(\\w+)"};
    const unsigned ids[] = {7, 9};
    mfa_database_t *db;
    mfa_compile_error_t *error;
    OK(mfa_compile_multi(expressions, NULL, ids, 2, FINDING, NULL, &db, &error));
    return db;
}

static void flags_pick_the_series_and_the_groups(void) {
    mfa_database_t *db = two_patterns();
    mfa_scratch_t *scratch = scratch_for(db);
    log_t log = {"", 0};
    OK(find(db, "aa1", 0, scratch, &log));
    SAW(log, "7:0-1 9:0-3 7:1-3 ");
    OK(find(db, "aa1", MFA_FIND_FIRST | MFA_FIND_GROUPS, scratch, &log));
    SAW(log, "7:0-1,_ 7:1-3,2-3 ");
    OK(find(db, "aa1", MFA_FIND_LONGEST | MFA_FIND_GROUPS | MFA_FIND_INDEX, scratch, &log));
    SAW(log, "1:0-3,0-1,1-3 ");
    OK(scan(db, "a", scratch, &log));
    SAW(log, "7:0-1 ");
    OK(mfa_find(db, "aa1", 3, 0, scratch, NULL, NULL));
    log.stop = 1;
    GIVES(MFA_SCAN_TERMINATED, find(db, "aa1", 0, scratch, &log));
    SAW(log, "7:0-1 ");
    release(db, scratch);
}

static void a_saved_database_keeps_its_mode_and_names(void) {
    mfa_database_t *original = two_patterns(), *db;
    char *bytes;
    size_t length, number;
    OK(mfa_serialize_database(original, &bytes, &length));
    OK(mfa_deserialize_database(bytes, length, &db));
    OK(mfa_free_misc(bytes));

    unsigned mode;
    const char *name;
    OK(mfa_database_mode(db, &mode));
    GIVES(FINDING, mode);
    OK(mfa_group_count(db, 1, &number));
    GIVES(2, number);
    OK(mfa_group_name(db, 0, 1, &name));
    CHECK(strcmp(name, "digit") == 0);
    OK(mfa_group_name(db, 1, 2, &name));
    CHECK(name == NULL);
    OK(mfa_group_number(db, 0, "digit", &number));
    GIVES(1, number);
    GIVES(MFA_INVALID, mfa_group_count(db, 2, &number));
    GIVES(MFA_INVALID, mfa_group_count(db, 0, NULL));
    GIVES(MFA_INVALID, mfa_group_name(db, 0, 2, &name));
    GIVES(MFA_INVALID, mfa_group_number(db, 1, "digit", &number));
    GIVES(MFA_INVALID, mfa_group_number(db, 0, NULL, &number));

    mfa_scratch_t *scratch = scratch_for(original), *clone;
    log_t log = {"", 0};
    OK(mfa_clone_scratch(scratch, &clone));
    OK(find(db, "-a1", MFA_FIND_GROUPS, clone, &log));
    SAW(log, "7:1-3,2-3 9:1-3,1-2,2-3 ");
    release(db, clone);
    release(original, scratch);
}

static void a_list_gathers_matches_in_bytes_or_characters(void) {
    mfa_database_t *db = two_patterns(), *any = compiled(".", 0, FINDING);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_found_list_t list = {NULL, 0, 0};
    const char text[] = "\xc3\xa9" "a1\xc3\xa9" "a";
    OK(mfa_find_to_list(db, text, 7, 0, 1, scratch, &list));
    OK(mfa_find_to_list(db, text, 7, MFA_FIND_GROUPS | MFA_FIND_CHARACTERS, 0, scratch, &list));
    const size_t words[] = {
        0, 7, 0, 1, 2, 4,
        0, 7, 0, 2, 1, 3, 2, 3,
        1, 9, 0, 3, 1, 3, 1, 2, 2, 3,
        0, 7, 0, 2, 4, 5, SIZE_MAX, SIZE_MAX,
    };
    CHECK(list.count * sizeof(size_t) == sizeof words && memcmp(list.words, words, sizeof words) == 0);

    list.count = 0;
    OK(mfa_alloc_scratch(any, &scratch));
    GIVES(MFA_INVALID, mfa_find_to_list(any, text, 7, MFA_FIND_CHARACTERS, 0, scratch, &list));
    GIVES(0, list.count);
    GIVES(MFA_INVALID, mfa_find_to_list(db, text, 7, 0, 0, scratch, NULL));
    OK(mfa_free_misc(list.words));
    OK(mfa_free_database(any));
    release(db, scratch);
}

struct again {
    const mfa_database_t *db;
    mfa_scratch_t *scratch;
};

static int find_again(unsigned id, const mfa_span_t *spans, size_t count, unsigned flags, void *context) {
    struct again *again = context;
    (void)id, (void)spans, (void)count, (void)flags;
    GIVES(MFA_SCRATCH_IN_USE, mfa_find(again->db, "a", 1, 0, again->scratch, NULL, NULL));
    return 1;
}

static void misuse_gets_its_code(void) {
    mfa_database_t *db = two_patterns(), *plain = compiled("a+", 0, MFA_MODE_BLOCK), *none;
    mfa_scratch_t *scratch = scratch_for(db), *small = scratch_for(plain);
    struct again again = {db, scratch};
    log_t log = {"", 0};
    size_t count;
    GIVES(MFA_DB_MODE_ERROR, find(plain, "a", 0, scratch, &log));
    GIVES(MFA_DB_MODE_ERROR, mfa_group_count(plain, 0, &count));
    GIVES(MFA_INVALID, find(db, "a", 0, small, &log));
    GIVES(MFA_INVALID, find(db, "a", 0, NULL, &log));
    GIVES(MFA_INVALID, find(NULL, "a", 0, scratch, &log));
    GIVES(MFA_INVALID, find(db, "a", 8, scratch, &log));
    GIVES(MFA_INVALID, find(db, "a", MFA_FIND_FIRST | MFA_FIND_LONGEST, scratch, &log));
    GIVES(MFA_INVALID, mfa_find(db, NULL, 0, 0, scratch, note_spans, &log));
    SAW(log, "");
    GIVES(MFA_SCAN_TERMINATED, mfa_find(db, "a", 1, 0, scratch, find_again, &again));
    REFUSED(-1, mfa_compile("a", 0, MFA_MODE_FIND, NULL, &none, &error));
    REFUSED(-1, mfa_compile("a", 0, MFA_MODE_STREAM | MFA_MODE_FIND, NULL, &none, &error));
    REFUSED(0, mfa_compile("a", MFA_FLAG_PREFILTER, FINDING, NULL, &none, &error));
    release(db, scratch);
    release(plain, small);
}

int main(void) {
    flags_pick_the_series_and_the_groups();
    a_saved_database_keeps_its_mode_and_names();
    a_list_gathers_matches_in_bytes_or_characters();
    misuse_gets_its_code();
    return 0;
}
