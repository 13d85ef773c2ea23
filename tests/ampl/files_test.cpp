// Models on disk: encodings, included files, data files, and the models of Himmelblau's book.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "formats/suggestion.hpp"
#include "formats/text_file.hpp"
#include "tests/ampl/model_probe.hpp"

namespace gradproj::ampl::probe {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

std::string as_utf16(const std::u16string& text, bool is_big) {
  std::string bytes;
  for (const char16_t unit : text) {
    const auto high = static_cast<char>(unit >> 8U);
    const auto low = static_cast<char>(unit & 0xFFU);
    bytes += {is_big ? high : low, is_big ? low : high};
  }
  return bytes;
}

TEST(TextFile, DecodesEveryEncodingToTheSameText) {
  const std::string expected = "# caf\xC3\xA9 \xE2\x82\xAC\nx\n";
  for (const std::string& bytes :
       {expected, "\xEF\xBB\xBF" + expected, std::string("# caf\xE9 \x80\r\nx\r"),
        as_utf16(u"\uFEFF# caf\u00E9 \u20AC\r\nx\r\n", false),
        as_utf16(u"\uFEFF# caf\u00E9 \u20AC\nx\n", true),
        as_utf16(u"# caf\u00E9 \u20AC\nx\n", false), as_utf16(u"# caf\u00E9 \u20AC\nx\n", true)}) {
    EXPECT_EQ(formats::decode_text(bytes), expected) << testing::PrintToString(bytes);
  }
}

TEST(TextFile, DecodesAStreamThatIsCutAnywhere) {
  const std::string expected = "a\xC3\xA9\xF0\x9F\x98\x80z";
  for (const auto& [encoding, bytes] :
       {std::pair(formats::Encoding::bytes, expected),
        std::pair(formats::Encoding::utf16_little, as_utf16(u"a\u00E9\U0001F600z", false))}) {
    for (std::size_t cut = 0; cut <= bytes.size(); ++cut) {
      std::string text;
      const std::size_t used = formats::append_utf8(bytes.substr(0, cut), encoding, false, text);
      formats::append_utf8(bytes.substr(used), encoding, true, text);
      EXPECT_EQ(text, expected) << "cut at " << cut;
    }
  }
}

TEST(ClosestName, SuggestsOnlyWhatIsClose) {
  const Names names{"x", "volume", "values", "Radius"};
  EXPECT_EQ(formats::closest_name("voluem", names), "volume");
  EXPECT_EQ(formats::closest_name("radius", names), "Radius");
  EXPECT_EQ(formats::closest_name("X", names), "x");
  EXPECT_EQ(formats::closest_name("y", names), std::nullopt);
  EXPECT_EQ(formats::closest_name("height", names), std::nullopt);
}

class AmplFiles : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = (fs::temp_directory_path() / "gradproj-ampl-XXXXXX").string();
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder_ = pattern;
  }
  void TearDown() override { fs::remove_all(folder_); }

  fs::path write(const std::string& name, const std::string& bytes) const {
    fs::path path = folder_ / name;
    fs::create_directories(path.parent_path());
    std::ofstream(path, std::ios::binary) << bytes;
    return path;
  }

 private:
  fs::path folder_;
};

TEST_F(AmplFiles, AreReadInUtf16WithWindowsLineEnds) {
  const auto path = write("m.mod", as_utf16(u"\uFEFF# \u00B5\r\nvar\u00A0x := 2;\r\n", false));
  EXPECT_EQ(starts(read(path)->formulate({})), (Numbers{2}));
}

TEST_F(AmplFiles, AreFoundRelativeToTheFileThatNamesThem) {
  write("parts/base.mod", "param p;\ninclude more.mod\nvar x := p + q;");
  write("parts/more.mod", "param q; end; not read");
  write("some data.dat", "param p := 1; param q := 2;");
  const auto path = write("m.run", "reset; model parts/base.mod; data 'some data.dat'; solve;");
  EXPECT_EQ(starts(read(path)->formulate({})), (Numbers{3}));
}

TEST_F(AmplFiles, GivenAsDataServeTheCommandsAndWinOverTheModel) {
  const auto model = write("m.mod",
                           "set I; param p {I}; param q; var x {I}; data; param q := 1;"
                           "let {i in I} x[i] := p[i] + q; solve; display x;");
  const auto data =
      write("m.dat", "param: I: p := a 1 b 2 c 3; param q := 10; var x := b 0; let x['c'] := -1;");
  EXPECT_EQ(starts(read(model, {data})->formulate({})), (Numbers{11, 0, -1}));
}

TEST_F(AmplFiles, AreNamedInTheirOwnErrors) {
  const auto model = write("m.mod", "param p;");
  const auto data = write("m.dat", "\nparam q := 1;");
  EXPECT_THAT(error_from([&] { read(model, {data}); }),
              HasSubstr("m.dat:2:7: error: 'q' is not declared"));
  EXPECT_THAT(error_from([&] { read(model.string() + "x"); }), HasSubstr("cannot read"));
  EXPECT_THAT(error_from([&] { read(model.parent_path()); }), HasSubstr("cannot read"));
  EXPECT_THAT(error_from([&] { read(write("n.mod", "include gone.mod;")); }),
              HasSubstr("n.mod:1:9: error: there is no file"));
}

TEST_F(AmplFiles, MayNotIncludeThemselves) {
  write("b.mod", "include ./a.mod;");
  EXPECT_THAT(error_from([&] { read(write("a.mod", "include b.mod;")); }),
              HasSubstr("'./a.mod' includes itself"));
}

TEST_F(AmplFiles, StayClosedWhenTheLimitsSaySo) {
  const std::string text = "include '" + write("a.mod", "var x;").string() + "';";
  EXPECT_EQ(read_text(text)->variable_names(), (Names{"x"}));
  EXPECT_THAT(error_from([&] { read_text(text, "m", {}, {.may_open_files = false}); }),
              HasSubstr("may not read other files"));
}

TEST(HimmelblauModels, HaveTheComputedObjectiveAtTheirStart) {
  const std::string marker = "# start: objective=";
  int count = 0;
  for (const auto& entry :
       fs::directory_iterator(fs::path(GRADPROJ_SOURCE_DIR) / "tests/himmelblau")) {
    if (entry.path().extension() != ".mod") continue;
    const std::string text = formats::read_bytes(entry.path(), kMaxSourceBytes);
    ASSERT_THAT(text, HasSubstr(marker)) << entry.path();
    const double expected = std::stod(text.substr(text.find(marker) + marker.size()));
    const auto model = read(entry.path())->formulate({});
    EXPECT_NEAR(objective(model, starts(model)), expected, 1e-6 * std::abs(expected))
        << entry.path();
    ++count;
  }
  EXPECT_EQ(count, 33);
}

}  // namespace
}  // namespace gradproj::ampl::probe
