/* Users' own check matrices: reading them, finding their structure, and encoding with any of them.
 */
#include "codes/ldpc/structure.h"
#include "schemes/custom/matrix.h"
#include "schemes/dvb/code.h"
#include "support/link.h"

#include <math.h>
#include <stdlib.h>

static gfec_status parse(gfi_matrix *matrix, gfi_arena *arena, const char *content,
                         gfec_error *error) {
  gfi_text text;
  GFI_TRY(gfi_text_from_bytes(&text, arena, "H", content, strlen(content), error));
  return gfi_matrix_read(matrix, arena, &text, error);
}

/* zlib's CRC-32 of the sorted (row, column) pairs, each number as 16 bits, high byte first. */
static uint32_t edges_crc(const gfi_ldpc_graph *graph, gfi_arena *arena) {
  gfi_ldpc_graph plain;
  const gfi_ldpc_code *sorted;
  MUST(gfi_ldpc_expand(&plain, arena, graph, &error));
  MUST(gfi_ldpc_code_create(&sorted, arena, &plain, &error));
  const gfi_ldpc_entry *ones = gfi_ldpc_code_graph(sorted)->entries;
  uint8_t *bytes = test_array(arena, 4 * plain.entry_count);
  for (size_t e = 0; e < plain.entry_count; e++) {
    gfi_store_pair(bytes + 4 * e, ones[e].row);
    gfi_store_pair(bytes + 4 * e + 2, ones[e].column);
  }
  return crc32_of(bytes, 4 * plain.entry_count);
}

static size_t number_in(const gfec_mode *mode, const char *key) {
  return strtoul(gfec_mode_value(mode, key), NULL, 10);
}

/* The codeword meets every check, and shows the payload in the columns that the mode lists. */
static void assert_encodes(test_link *link, const gfi_ldpc_graph *graph, uint64_t *seed) {
  random_bits(seed, link->payload, link->payload_bits);
  link_encode(link);
  gfi_ldpc_graph plain;
  MUST(gfi_ldpc_expand(&plain, &link->arena, graph, &error));
  uint8_t *syndrome = test_array(&link->arena, plain.rows);
  for (size_t e = 0; e < plain.entry_count; e++)
    syndrome[plain.entries[e].row] ^= gfi_bit(link->codeword, plain.entries[e].column);
  assert_null(memchr(syndrome, 1, plain.rows));
  size_t bit = 0;
  for (char *at = (char *)gfec_mode_value(link->mode, "information_columns"); *at;
       at += *at == ',') {
    const size_t first = strtoul(at, &at, 10), last = *at == '-' ? strtoul(at + 1, &at, 10) : first;
    for (size_t column = first; column <= last; column++)
      assert_int_equal(gfi_bit(link->codeword, column), gfi_bit(link->payload, bit++));
  }
  assert_int_equal(bit, link->payload_bits);
  assert_true(link_decode_symbols(link, 20).ok && link_delivered(link));
}

static void check_published(const table *row, uint64_t *seed) {
  char name[512];
  snprintf(name, sizeof name, "vectors/matrices/%s", row->cells[0]);
  const char *path = shared_path(name);
  snprintf(name, sizeof name, "ldpc,file=%s", path);
  test_link link = link_open(name, gfi_fastest_isa());
  gfi_text text;
  gfi_matrix matrix;
  MUST(gfi_text_open(&text, &link.arena, path, GFI_MATRIX_MAX_FILE_BYTES, &error));
  MUST(gfi_matrix_read(&matrix, &link.arena, &text, &error));
  assert_string_equal(gfec_mode_value(link.mode, "columns"), row->cells[1]);
  assert_string_equal(gfec_mode_value(link.mode, "rows"), row->cells[2]);
  assert_string_equal(gfec_mode_value(link.mode, "rank"), row->cells[3]);
  assert_int_equal(link.payload_bits, strtoul(row->cells[4], NULL, 10));
  assert_string_equal(gfec_mode_value(link.mode, "ones"), row->cells[5]);
  assert_int_equal(edges_crc(&matrix.graph, &link.arena), strtoul(row->cells[6], NULL, 16));
  if (!number_in(link.mode, "punctured"))
    assert_encodes(&link, &matrix.graph, seed);
  const double limit_db =
      10 * log10(exp2(2 * (double)link.payload_bits / (double)link.coded_bits) - 1);
  const double esn0_db = link.coded_bits < 10 ? 12 : limit_db + 5.5;
  assert_int_equal(count_frame_errors(name, NULL, esn0_db, 20, *seed), 0);
  const double bench_db = gfec_mode_threshold_db(link.mode) + 1;
  assert_in_range(count_frame_errors(name, NULL, bench_db, 200, *seed), 0, 1);
  link_close(&link);
}

static void published_files_load_and_carry_data(void **state) {
  (void)state;
  uint64_t seed = 1;
  size_t count = 0;
  for (table rows = table_open(shared_path("vectors/matrices/expected.tsv")); table_next(&rows);
       count++)
    check_published(&rows, &seed);
  assert_int_equal(count, 12);
}

static void spellings_give_the_same_matrix(void **state) {
  (void)state;
  static const char *const spellings[] = {
      "6 3\n2 3\n1 1 1 2 2 2\n3 3 3\n1\n2\n3\n1 3\n1 2\n2 3\n1 4 5\n2 5 6\n3 4 6\n",
      "6 3\r\n2 3\r\n1 1 1 2 2 2 \r\n3 3 3\r\n1 0\r\n2 0\r\n0 3\r\n3 1\r\n1\t2\r\n2 3\r\n5 4 "
      "1\r\n2 5 "
      "6\r\n3 4 6",
      "\xEF\xBB\xBF# made by hand\n 6 3 # sizes\n2 3\n\n1,1,1,2,2,2\n3;3;3\n1\n2\n3\n1 3\n1 2\n2 "
      "3\n"
      "% rows\n1 4 5\n2 5 6\n3 4 6\n\n",
      "6 3 2 3 1 1 1\n2 2 2 3 3 3 1 0 2 0 3 0 1\n3 1 2 2 3 1 4 5 2 5 6 3 4 6 0",
      "3 6 1\n0 -1 -1 0 0 -1\n-1 0 -1 -1 0 0\n-1 -1 0 0 -1 0\n",
      "6 3 1\n\n0 -1 -1 0 0 -1\n-1 0 -1 -1 0 0\n-1 -1 0 0 -1 0\n\n1 1 1 1 1 1"};
  static const uint8_t pairs[] = {0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 4, 0, 1, 0, 1, 0, 1,
                                  0, 4, 0, 1, 0, 5, 0, 2, 0, 2, 0, 2, 0, 3, 0, 2, 0, 5};
  gfi_arena arena = {0};
  for (size_t i = 0; i < GFI_COUNT(spellings); i++) {
    gfi_matrix matrix;
    MUST(parse(&matrix, &arena, spellings[i], &error));
    assert_int_equal(edges_crc(&matrix.graph, &arena), crc32_of(pairs, sizeof pairs));
  }
  gfi_arena_free(&arena);
}

static void broken_files_are_refused_with_their_line(void **state) {
  (void)state;
#define HEAD "3 2\n2 2\n1 2 1\n2 2\n"
  static const struct {
    const char *content, *message;
  } cases[] = {
      {"# nothing\n", "empty"},
      {"three 2\n", "line 1: expected the number of columns, found 'three'"},
      {"3 -2\n", "line 1: the number of rows must be"},
      {"2000000 5\n", "line 1: the matrix has 2000000 columns; the limit is 1048576"},
      {"3 2\n2 2\n1 2\n2 2\n1\n1 2\n2\n1 2\n2 3\n", "line 3: expected 3 column weights"},
      {"3 2\n2 2\n1 2 1 1\n2 2\n", "line 3: expected 3 numbers, but found 4"},
      {"3 2\n2 2\n1 3 1\n", "line 3: a column weight must be from 0 to 2"},
      {"3 2\n2 2\n1 2 1\n2 1\n", "line 4: the row weights add up to 3"},
      {HEAD "1\n1\n2\n1 2\n2 3\n", "line 6: column 2 has weight 2 but lists 1"},
      {HEAD "1 2\n1 2\n2\n1 2\n2 3\n", "line 5: column 1 has weight 1 but lists more"},
      {HEAD "0\n1 2\n2\n1 2\n2 3\n", "line 5: column 1 has weight 1 but lists 0"},
      {HEAD "1\n2 2\n2\n1 2\n2 3\n", "line 6: column 2 lists row 2 twice"},
      {HEAD "1\n1 3\n2\n1 2\n2 3\n", "line 6: a row index must be from 0 to 2, not 3"},
      {HEAD "1\n1 2\n2\n1 3\n2 3\n", "line 8: row 1 lists column 3, but that column (line 7)"},
      {HEAD "1\n1 2\n2\n1 2\n", "line 8: the file ends"},
      {HEAD "1\n1 2\n2\n1 2\n2 3\n4\n", "line 10: the file goes on"},
      {"2 4 8\n0 1 2 3\n", "line 2: the file ends after 1 of its 2 block rows"},
      {"2 4 8\n0 1 2 3\n0 1 2\n", "line 3: expected 4 shifts"},
      {"1 2 8\n0 8\n", "line 2: a shift must be from -1 to 7, not 8"},
      {"1 2 8\n0 1\n1 2\n", "line 3: a puncturing flag"},
      {"1 2 8\n0 1\n1 0\n1 0\n", "line 4: the file goes on"},
      {"1 2 0\n0 0\n", "line 1: the lifting size"},
      {"10 100 20000\n", "line 1: the matrix has 2000000 columns"}};
  gfi_arena arena = {0};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfi_matrix matrix;
    gfec_error error = {GFEC_OK, "accepted"};
    if (parse(&matrix, &arena, cases[i].content, &error) != GFEC_ERROR_INPUT ||
        !strstr(error.message, cases[i].message))
      fail_msg("expected '%s', but: %s", cases[i].message, error.message);
  }
  gfi_arena_free(&arena);
  assert_mode_refused("ldpc", "file=");
  assert_mode_refused("ldpc,file=absent.alist", "absent.alist");
}

static gfec_status build(gfec_mode **mode, const gfi_ldpc_graph *graph, gfec_error *error) {
  gfi_arena scratch = {0};
  const gfi_matrix matrix = {*graph, test_array(&scratch, graph->columns * graph->lifting_size)};
  GFI_TRY(gfi_mode_begin(mode, "ldpc", error));
  const gfec_status status = gfi_matrix_build(*mode, &matrix, &scratch, error);
  gfi_arena_free(&scratch);
  return status == GFEC_OK ? gfi_mode_finish(*mode, error) : status;
}

/* Of the columns in `mask`. */
static size_t rank_of(const uint64_t *rows, size_t count, uint64_t mask) {
  uint64_t basis[64] = {0};
  size_t rank = 0;
  for (size_t r = 0; r < count; r++) {
    uint64_t row = rows[r] & mask;
    while (row && basis[__builtin_ctzll(row)])
      row ^= basis[__builtin_ctzll(row)];
    if (row)
      basis[__builtin_ctzll(row)] = row;
    rank += row != 0;
  }
  return rank;
}

/* Sparse or dense, wide or tall, with empty, light and dependent rows and columns. */
static void check_random_matrix(uint64_t *seed) {
  gfi_ldpc_entry entries[64 * 64];
  const uint32_t z = random_next(seed) % 2 ? 1 : 2 + random_next(seed) % 5;
  gfi_ldpc_graph graph = {.lifting_size = z,
                          .rows = 1 + random_next(seed) % (48 / z),
                          .columns = 1 + random_next(seed) % (63 / z),
                          .entries = entries};
  const uint64_t sparseness = 1 + random_next(seed) % (12 / z + 1);
  const size_t n = graph.columns * z, m = graph.rows * z;
  uint64_t rows[64] = {0};
  for (uint32_t place = 0; place < graph.rows * graph.columns; place++) {
    const gfi_ldpc_entry block = {place / graph.columns, place % graph.columns,
                                  random_next(seed) % z};
    if (random_next(seed) % sparseness)
      continue;
    entries[graph.entry_count++] = block;
    for (size_t i = 0; i < z; i++)
      rows[block.row * z + i] |= (uint64_t)1 << (block.column * z + (i + block.shift) % z);
  }
  const size_t rank = rank_of(rows, m, UINT64_MAX);
  gfec_mode *mode;
  assert_int_equal(build(&mode, &graph, NULL) == GFEC_OK, rank && rank < n);
  if (!rank || rank == n) {
    gfec_mode_destroy(mode);
    return;
  }
  test_link link = link_adopt(mode, NULL);
  assert_int_equal(link.payload_bits, n - rank);
  assert_encodes(&link, &graph, seed);
  if (rank_of(rows, m, UINT64_MAX << (n - rank)) == rank)
    for (size_t i = 0; i < link.payload_bits; i++)
      assert_int_equal(gfi_bit(link.codeword, i), gfi_bit(link.payload, i));
  link_close(&link);
}

static void any_matrix_has_an_encoder(void **state) {
  (void)state;
  uint64_t seed = 2;
  for (int trial = 0; trial < 400; trial++)
    check_random_matrix(&seed);
}

static void check_lifting(const gfi_ldpc_graph *plain, gfi_arena *arena, size_t lifting_size) {
  uint64_t seed = 3;
  const gfi_ldpc_code *sorted;
  gfec_mode *mode;
  MUST(gfi_ldpc_code_create(&sorted, arena, plain, &error));
  MUST(build(&mode, gfi_ldpc_code_graph(sorted), &error));
  assert_int_equal(number_in(mode, "lifting_size"), lifting_size);
  test_link link = link_adopt(mode, NULL);
  assert_encodes(&link, plain, &seed);
  add_noise(&seed, link.symbols, link.symbol_count, 7);
  const gfec_frame frame = link_decode_symbols(&link, 7);
  assert_true(frame.ok && frame.corrected > 0 && link_delivered(&link));
  link_close(&link);
}

static void circulants_are_found_in_a_plain_matrix(void **state) {
  (void)state;
  enum { ROWS = 3, COLUMNS = 6, Z = 61 };
  gfi_arena arena = {0};
  gfi_ldpc_entry blocks[ROWS * COLUMNS];
  for (uint32_t i = 0; i < GFI_COUNT(blocks); i++)
    blocks[i] =
        (gfi_ldpc_entry){i / COLUMNS, i % COLUMNS, i / COLUMNS * (i % COLUMNS) * (i % 7) % Z};
  gfi_ldpc_graph plain;
  const gfi_ldpc_graph graph = {Z, ROWS, COLUMNS, GFI_COUNT(blocks), blocks, false, 0};
  MUST(gfi_ldpc_expand(&plain, &arena, &graph, &error));
  check_lifting(&plain, &arena, Z);
  plain.entry_count--;
  check_lifting(&plain, &arena, 1);
  gfi_arena_free(&arena);
}

static void the_order_of_dvb_is_found(void **state) {
  (void)state;
  gfi_arena arena = {0};
  gfi_dvb_code code;
  MUST(gfi_dvb_code_create(&code, &arena, "short", "2_3", &error));
  gfi_ldpc_graph plain;
  MUST(gfi_ldpc_expand(&plain, &arena, gfi_ldpc_code_graph(code.ldpc), &error));
  gfi_ldpc_entry *ones = test_array(&arena, plain.entry_count * sizeof *ones);
  size_t count = 0;
  for (const gfi_ldpc_entry *one = plain.entries; one < plain.entries + plain.entry_count; one++)
    if (one->row || one->column != code.n - 1)
      ones[count++] = (gfi_ldpc_entry){
          (uint32_t)((size_t)gfi_dvb_codeword_index(&code, code.k + one->row) - code.k),
          (uint32_t)gfi_dvb_codeword_index(&code, one->column), 0};
  plain.entries = ones;
  plain.entry_count = count;
  check_lifting(&plain, &arena, GFI_DVB_LIFTING);
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(published_files_load_and_carry_data),
                                     cmocka_unit_test(spellings_give_the_same_matrix),
                                     cmocka_unit_test(broken_files_are_refused_with_their_line),
                                     cmocka_unit_test(any_matrix_has_an_encoder),
                                     cmocka_unit_test(circulants_are_found_in_a_plain_matrix),
                                     cmocka_unit_test(the_order_of_dvb_is_found)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
