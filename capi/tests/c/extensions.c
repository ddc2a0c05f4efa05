/* What libmfa has and Hyperscan lacks. */
#include "check.h"
#include "mapping.h"

static mfa_pattern_t pattern_of(const char *text, unsigned id, unsigned flags) {
    return (mfa_pattern_t){text, strlen(text), id, flags, NULL};
}

static mfa_database_t *with_options(const char *text, unsigned mode, mfa_compile_options_t options) {
    mfa_pattern_t pattern = pattern_of(text, 0, 0);
    mfa_database_t *db;
    mfa_compile_error_t *error;
    if (mfa_compile_patterns(&pattern, 1, mode, &options, &db, &error)) FAIL("%s\n", error->message);
    return db;
}

static void refused(const char *text, unsigned flags, mfa_compile_options_t options, int code, size_t offset) {
    mfa_pattern_t patterns[] = {pattern_of("fine", 0, 0), pattern_of(text, 1, flags)};
    mfa_database_t *db;
    mfa_compile_error_t *error;
    GIVES(MFA_COMPILER_ERROR, mfa_compile_patterns(patterns, 2, MFA_MODE_BLOCK, &options, &db, &error));
    GIVES(code, error->code);
    GIVES(offset, error->offset);
    OK(mfa_free_compile_error(error));
}

static void refusals_have_codes_and_offsets(void) {
    const mfa_compile_options_t none = {0};
    refused("abc)", 0, none, MFA_COMPILE_SYNTAX, 3);
    refused("ab(?R)", 0, none, MFA_COMPILE_UNSUPPORTED, 2);
    refused("a*", 0, none, MFA_COMPILE_MATCHES_EMPTY, 0);
    refused("5 | 0", MFA_FLAG_COMBINATION, none, MFA_COMPILE_COMBINATION, 0);
    refused("a", 0, (mfa_compile_options_t){.flags = 1ull << 40}, MFA_COMPILE_INVALID_ARGUMENT, 0);
    refused("a", 0, (mfa_compile_options_t){.flags = MFA_OPTION_PROFILE}, MFA_COMPILE_INVALID_ARGUMENT, 0);
    refused("((ab|c){100}d){100}", 0,
            (mfa_compile_options_t){.flags = MFA_OPTION_COMPILE_MEMORY, .compile_memory = 10000},
            MFA_COMPILE_LIMIT, 0);
    refused("(\\w+)=\\1", 0, (mfa_compile_options_t){.flags = MFA_OPTION_REFUSE_UNCONFIRMED},
            MFA_COMPILE_NEEDS_CONFIRMATION, 0);
}

static void literals_mix_with_expressions(void) {
    const mfa_expr_ext_t late = {.flags = MFA_EXT_FLAG_MIN_OFFSET, .min_offset = 5};
    const mfa_pattern_t patterns[] = {{"A.c", 3, 1, MFA_FLAG_LITERAL | MFA_FLAG_CASELESS, NULL},
                                      {"b. and no more", 2, 2, 0, &late}};
    mfa_database_t *db;
    mfa_compile_error_t *error;
    OK(mfa_compile_patterns(patterns, 2, MFA_MODE_BLOCK, NULL, &db, &error));
    FINDS(db, "abc a.c b!", "1:0-7 2:0-10 ");
}

static void start_of_match_needs_no_horizon(void) {
    release(compiled("a.*b", MFA_FLAG_SOM_LEFTMOST, MFA_MODE_STREAM), NULL);
}

static void held_bytes_are_copied_and_freed(void) {
    size_t held;
    log_t log = {"", 0};
    mfa_database_t *db = compiled("<(\\w+)>.*</\\1>", 0, MFA_MODE_STREAM);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_stream_t *stream = opened(db), *copy;
    OK(mfa_stream_held_size(stream, &held));
    GIVES(0, held);
    OK(feed(stream, "<tag> </ta", scratch, &log));
    OK(mfa_stream_held_size(stream, &held));
    CHECK(held > 0);
    OK(mfa_copy_stream(&copy, stream));
    OK(feed(stream, "p>", scratch, &log));
    SAW(log, "");
    OK(mfa_reset_and_copy_stream(stream, copy, NULL, NULL, NULL));
    discard(copy);
    OK(feed(stream, "g>", scratch, &log));
    SAW(log, "0:0-12 ");
    discard(stream);
    release(db, scratch);
}

static void a_spent_budget_is_reported(void) {
    enum { MEMORY = 256, STEPS = 77, LONG = 4000 };
    const mfa_compile_options_t tight = {.flags = MFA_OPTION_BUDGET_MEMORY | MFA_OPTION_BUDGET_STEPS,
                                         .budget_memory = MEMORY, .budget_steps = STEPS};
    static char word[LONG + 1];
    unsigned long long memory;
    unsigned steps, mode;
    size_t held;
    log_t log = {"", 0};
    mfa_database_t *db = with_options("<(\\w+)>\\1!", MFA_MODE_STREAM, tight);
    OK(mfa_database_budget(db, &memory, &steps));
    OK(mfa_database_mode(db, &mode));
    CHECK(memory == MEMORY && steps == STEPS && mode == MFA_MODE_STREAM);

    mfa_scratch_t *scratch = scratch_for(db);
    mfa_stream_t *stream = opened(db);
    memset(word, 'w', LONG);
    const char *chunks[] = {"<", word, ">", word, "!"};
    for (int i = 0; i < 5; i++) {
        OK(feed(stream, chunks[i], scratch, &log));
        OK(mfa_stream_held_size(stream, &held));
        CHECK(held <= MEMORY);
    }
    OK(mfa_close_stream(stream, scratch, note, &log));
    SAW(log, "0:0-8003? ");
    release(db, scratch);
}

static void profiles(void) {
    mfa_profile_t *profile, *loaded;
    char *empty, *trained, *again;
    size_t empty_length, length, again_length;
    OK(mfa_alloc_profile(&profile));
    OK(mfa_serialize_profile(profile, &empty, &empty_length));
    OK(mfa_train_profile(profile, "GET /index.html GET /", 21));
    OK(mfa_serialize_profile(profile, &trained, &length));
    CHECK(length != empty_length || memcmp(empty, trained, length) != 0);
    GIVES(MFA_INVALID, mfa_deserialize_profile(trained, length - 1, &loaded));
    OK(mfa_deserialize_profile(trained, length, &loaded));
    OK(mfa_serialize_profile(loaded, &again, &again_length));
    CHECK(length == again_length && memcmp(again, trained, length) == 0);

    mfa_compile_options_t options = {.flags = MFA_OPTION_PROFILE, .profile = loaded};
    mfa_database_t *db = with_options("GET /admin", MFA_MODE_BLOCK, options);
    GIVES(MFA_INVALID, mfa_train_profile((void *)db, "a", 1));
    GIVES(MFA_INVALID, mfa_train_profile(profile, NULL, 1));
    GIVES(MFA_INVALID, mfa_free_profile((void *)db));
    GIVES(MFA_INVALID, mfa_free_database((void *)profile));
    GIVES(MFA_INVALID, mfa_close_stream((void *)profile, NULL, NULL, NULL));
    OK(mfa_free_profile(profile));
    OK(mfa_free_profile(loaded));
    OK(mfa_free_profile(NULL));
    FINDS(db, "GET / GET /admin", "0:0-16 ");
    mfa_free_misc(empty), mfa_free_misc(trained), mfa_free_misc(again);
}

static void a_mapped_file_is_used_in_place(void) {
    char *bytes;
    size_t length;
    log_t log = {"", 0};
    mfa_database_t *original = compiled("ab.*cd", 0, MFA_MODE_BLOCK);
    OK(mfa_serialize_database(original, &bytes, &length));
    write_file("mapped", bytes, length);
    release(original, NULL);

    const mfa_database_t *db;
    char *map = map_file("mapped", length);
    OK(mfa_database_in_place(map, length, &db));
    CHECK((const void *)db == map);
    mfa_scratch_t *scratch = scratch_for(db);
    OK(scan(db, "ab cd", scratch, &log));
    SAW(log, "0:0-5 ");

    char *shifted = malloc(length + 1);
    GIVES(MFA_BAD_ALIGN, mfa_database_in_place(memcpy(shifted + 1, bytes, length), length, &db));
    GIVES(MFA_INVALID, mfa_database_in_place(map, length - 8, &db));
    bytes[length / 2] ^= 1;
    GIVES(MFA_INVALID, mfa_database_in_place(bytes, length, &db));
    CHECK(db == NULL);
    release(NULL, scratch);
    free(bytes), free(shifted), unmap_file(map, length);
}

static void *no_memory(size_t size) { return (void)size, NULL; }

/* Takes batches of 1, 2 and 3 matches, and then stops the scan. */
static int take_batch(void *given) {
    static const offset_t last_ends[] = {0, 1, 3, 6};
    mfa_match_list_t *list = given;
    GIVES(last_ends[list->batch], list->matches[list->count - 1].to);
    list->count = 0;
    return ++list->batch > 3;
}

static void matches_are_collected(void) {
    enum { COUNT = 1000 };
    static char text[4 * COUNT];
    memset(text, 'a', sizeof text);
    mfa_database_t *db = compiled("a", MFA_FLAG_SOM_LEFTMOST, MFA_MODE_BLOCK);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_match_list_t list = {0};
    OK(mfa_scan(db, text, COUNT, 0, scratch, mfa_collect_match, &list));
    GIVES(COUNT, list.count);
    for (size_t i = 0; i < COUNT; i++) {
        mfa_match_t match = list.matches[i];
        CHECK(match.id == 0 && match.flags == 0 && match.from == i && match.to == i + 1);
    }

    list.count = 0;
    OK(mfa_set_misc_allocator(no_memory, NULL));
    GIVES(MFA_SCAN_TERMINATED, mfa_scan(db, text, sizeof text, 0, scratch, mfa_collect_match, &list));
    CHECK(list.error == MFA_NOMEM && list.count == list.capacity);
    OK(mfa_set_misc_allocator(NULL, NULL));

    list.count = 0, list.batch = 1, list.on_batch = take_batch;
    GIVES(MFA_SCAN_TERMINATED, mfa_scan(db, text, COUNT, 0, scratch, mfa_collect_match, &list));
    CHECK(list.batch == 4 && list.count == 0);
    OK(mfa_free_misc(list.matches));
    release(db, scratch);
}

static void a_list_is_filled_in_any_mode(void) {
    mfa_database_t *db = compiled("a$", 0, MFA_MODE_STREAM);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_match_list_t list = {0};
    OK(mfa_scan_to_list(db, "a a", 3, scratch, &list));
    CHECK(list.count == 1 && list.matches[0].to == 3);
    GIVES(MFA_INVALID, mfa_scan_to_list(db, "a a", 3, scratch, NULL));
    OK(mfa_free_misc(list.matches));
    release(db, scratch);
}

static void items_are_scanned_apart(void) {
    static const uint32_t narrow[] = {0, 2, 2, 4}, backwards[] = {0, 2, 1, 4};
    static const uint64_t wide[] = {1, 3, 4, 6}, beyond[] = {1, 3, 4, 7};
    static const struct object { size_t length, tag; char bytes[8]; } ab = {2, 7, "abc"}, a = {1, 7, "ab"},
                                                                      other = {2, 8, "ab"};
    const size_t addresses[] = {(size_t)&ab, (size_t)&a, (size_t)&ab, (size_t)&other};
    const mfa_objects_t objects = {addresses, 7, offsetof(struct object, tag), 0, offsetof(struct object, bytes)};
    const mfa_items_t sound[] = {
        {.count = 3, .layout = MFA_ITEMS_OBJECTS, .objects = &objects},
        {.data = "ab,,ab", .length = 6, .count = 3, .layout = MFA_ITEMS_SEPARATED, .separator = ','},
        {.data = "abab", .length = 4, .count = 3, .layout = MFA_ITEMS_OFFSETS_32, .offsets = narrow},
        {.data = "-ab-ab", .length = 6, .count = 3, .layout = MFA_ITEMS_OFFSETS_64, .offsets = wide},
        {.data = "ab\0abcab\0", .length = 9, .count = 3, .layout = MFA_ITEMS_PADDED},
        {.data = "ababab", .length = 6, .count = 3, .layout = MFA_ITEMS_FIXED,
         .validity = "\x80\x02", .first_bit = 7},
    };
    const mfa_items_t unsound[] = {
        {.count = 4, .layout = MFA_ITEMS_OBJECTS, .objects = &objects},
        {.data = "ab,,ab", .length = 6, .count = 2, .layout = MFA_ITEMS_SEPARATED, .separator = ','},
        {.data = "abab", .length = 4, .count = 3, .layout = MFA_ITEMS_OFFSETS_32, .offsets = backwards},
        {.data = "-ab-ab", .length = 6, .count = 3, .layout = MFA_ITEMS_OFFSETS_64, .offsets = beyond},
        {.data = "abab", .length = 4, .count = 3, .layout = MFA_ITEMS_OFFSETS_64},
        {.data = "abab", .length = 4, .count = 3, .layout = MFA_ITEMS_FIXED},
        {.data = "abab", .length = 4, .count = 2},
    };
    mfa_database_t *db = compiled("^ab$", 0, MFA_MODE_BLOCK);
    mfa_scratch_t *scratch = scratch_for(db);
    mfa_item_matches_t found = {0};
    OK(mfa_set_misc_allocator(no_memory, NULL));
    GIVES(MFA_NOMEM, mfa_scan_items(db, sound, scratch, &found));
    OK(mfa_set_misc_allocator(NULL, NULL));
    for (size_t call = 0; call < 100; call++) {
        OK(mfa_scan_items(db, &sound[call % 6], scratch, &found));
        GIVES(MFA_INVALID, mfa_scan_items(db, &unsound[call % 7], scratch, &found));
    }
    CHECK(found.count == 200 && found.scanned == 300);
    for (size_t i = 0; i < found.count; i++) {
        CHECK(found.items[i] == i / 2 * 3 + i % 2 * 2 && found.matches[i].to == 2);
    }
    OK(mfa_free_misc(found.matches));
    OK(mfa_free_misc(found.items));
    release(db, scratch);
}

int main(void) {
    refusals_have_codes_and_offsets();
    literals_mix_with_expressions();
    start_of_match_needs_no_horizon();
    held_bytes_are_copied_and_freed();
    a_spent_budget_is_reported();
    profiles();
    a_mapped_file_is_used_in_place();
    matches_are_collected();
    a_list_is_filled_in_any_mode();
    items_are_scanned_apart();
    fputs(mfa_simd_level(), stdout);
}
