// Number formats against the C library, sets of samples against a plain array, and random numbers.
#include "models/blocks.h"
#include "stats/poisson.h"
#include "stats/sample_set.h"
#include "support/number.h"
#include "testing.h"

TEST(numbers_print_and_parse_as_the_c_library_has_them) {
    const double edges[] = {0, 1, 0.1, 1e-4, 9.99999999999951e-5, 999999999999.5, 1e11, 1e-11, 0.5, 2.5, 1e-310, 100};
    seed_random(1);
    for (size_t i = 0; i < 200000; i++) {
        const double value =
            i < LENGTH(edges) ? edges[i] : random_normal() * pow(10, random_normal() * (i % 9 ? 5 : 50));
        const int digits = i % 4 ? 12 : 3;
        char ours[NUMBER_SIZE], theirs[NUMBER_SIZE];
        *write_number(ours, value, digits) = 0;
        snprintf(theirs, sizeof theirs, "%.*g", digits, value);
        assert_string_equal(ours, theirs);
        snprintf(theirs, sizeof theirs, "%.*g", 1 + random_below(18), value);
        assert_near(parse_number(theirs, strlen(theirs)).value, strtod(theirs, NULL), 0);
    }
}

TEST(counts_are_exact_to_64_bits) {
    uint64_t count;
    assert_true(parse_count("18446744073709551615", &count) && count == UINT64_MAX);
    assert_true(parse_count("1e19", &count) && count == UINT64_C(10000000000000000000));
    assert_true(parse_count("3.6e6", &count) && count == 3600000);
    assert_true(parse_count("1500e-2", &count) && count == 15);
    const char *const wrong[] = {"18446744073709551616", "2e19", "1.5", "-3", "1e-1", "", "8x", "1,5"};
    for (size_t i = 0; i < LENGTH(wrong); i++) assert_false(parse_count(wrong[i], &count));
}

TEST(a_sample_set_agrees_with_a_plain_array) {
    enum { SIZE = 2000 };
    seed_random(2);
    for (int trial = 0; trial < 200; trial++) {
        bool there[SIZE] = {false};
        SampleSet set = {0};
        for (int round = 0; round < 8; round++) {
            const teq_range range = {(uint64_t)random_below(200), 1 + (uint64_t)random_below(250),
                                     1 + (uint64_t)random_below(6)};
            uint64_t missing = 0;
            for (uint64_t i = 0; i < range.count; i++) missing += !there[range.first + i * range.step];
            assert_int_equal(count_missing(&set, range), missing);
            for (teq_range wanted = range, gap; round % 2 && take_missing(&set, &wanted, &gap);) add_range(&set, gap);
            for (uint64_t x = range.first, i = 0; i < range.count; i++, x += range.step) {
                assert_int_equal(add_sample(&set, x), round % 2 == 0 && !there[x]);
                there[x] = true;
            }
        }
        for (int x = 0; x < SIZE; x++) assert_int_equal(has_sample(&set, x), there[x]);
        free_sample_set(&set);
    }
}

TEST(the_shards_of_a_job_take_one_run_each) {
    SampleSet set = {0};
    for (uint64_t shard = 0; shard < 10; shard++)
        for (uint64_t i = 0; i < 1000; i++) add_sample(&set, shard + 100 * i);
    assert_int_equal(set.runs, 10);
    free_sample_set(&set);
}

TEST(poisson_deviates_have_their_distribution) {
    enum { DRAWS = 200000, MOST = 6000 };
    const double means[] = {1, 9, 10, 37, 5000};
    Generator generator = {0};
    for (size_t i = 0; i < LENGTH(means); i++) {
        double count[MOST] = {0}, chi2 = 0, terms = 0;
        for (int draw = 0; draw < DRAWS; draw++) count[(int)fmin(draw_poisson(&generator, means[i]), MOST - 1)]++;
        for (int k = 0; k < MOST; k++) {
            const double expected = DRAWS * exp(k * log(means[i]) - means[i] - lgamma(k + 1));
            if (expected > 10) chi2 += pow(count[k] - expected, 2) / expected, terms++;
        }
        assert_near(chi2, terms, 4 * sqrt(2 * terms));
    }
}

TEST(random_blocks_are_the_same_in_lanes_and_one_by_one) {
    const uint32_t counter[] = {UINT32_MAX - 5, 0x9ABCDEF0, 7, UINT32_MAX}; // its first word wraps
    for (uint64_t key = 1; key > 0; key *= 6) {
        Blocks fast, plain;
        draw_blocks(counter, -key, &fast);
        draw_blocks_one_by_one(counter, -key, &plain);
        assert_memory_equal(&fast, &plain, sizeof fast);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_print_and_parse_as_the_c_library_has_them),
        cmocka_unit_test(counts_are_exact_to_64_bits),
        cmocka_unit_test(a_sample_set_agrees_with_a_plain_array),
        cmocka_unit_test(the_shards_of_a_job_take_one_run_each),
        cmocka_unit_test(poisson_deviates_have_their_distribution),
        cmocka_unit_test(random_blocks_are_the_same_in_lanes_and_one_by_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
