#include "backends/disk_cache.hpp"

#include <gtest/gtest.h>

#include <fstream>

namespace gradproj::testing {
namespace {

namespace fs = std::filesystem;

class Cache : public ::testing::Test {
 protected:
  void SetUp() override { fs::remove_all(folder); }
  void TearDown() override { fs::remove_all(folder); }
  std::vector<fs::path> files() const {
    return {fs::directory_iterator(folder), fs::directory_iterator()};
  }

  const fs::path folder =
      fs::path(::testing::TempDir()) /
      (std::string("gradproj-") + ::testing::UnitTest::GetInstance()->current_test_info()->name());
  const backends::DiskCache cache{folder};
  const std::string value{"some\nbytes\0more", 15};
};

TEST_F(Cache, GivesBackWhatWasStoredUnderThatKey) {
  EXPECT_EQ(cache.find("key"), std::nullopt);
  cache.store("key", value);
  EXPECT_EQ(cache.find("key"), value);
  EXPECT_EQ(cache.find("other"), std::nullopt);
  EXPECT_EQ(files().size(), 1);
}

TEST_F(Cache, IgnoresAnEntryThatIsCutShortOrChangedAnywhere) {
  cache.store("key", value);
  const fs::path file = files().front();
  for (std::size_t at = 0, size = fs::file_size(file); at < size; ++at) {
    fs::resize_file(file, at);
    EXPECT_EQ(cache.find("key"), std::nullopt) << at;
    cache.store("key", value);
    std::fstream(file, std::ios::in | std::ios::out)
        .seekp(static_cast<std::streamoff>(at))
        .put('~');
    EXPECT_EQ(cache.find("key"), std::nullopt) << at;
    cache.store("key", value);
  }
  EXPECT_EQ(cache.find("key"), value);
}

TEST_F(Cache, IgnoresAnotherKeysEntryUnderItsName) {
  cache.store("new", "right");
  const fs::path file = files().front();
  fs::remove(file);
  cache.store("old", "stale");
  fs::rename(files().front(), file);
  EXPECT_EQ(cache.find("new"), std::nullopt);
}

TEST_F(Cache, TrustsNoFolderThatOthersCanWriteTo) {
  cache.store("key", value);
  fs::permissions(folder, fs::perms::others_write, fs::perm_options::add);
  EXPECT_EQ(cache.find("key"), std::nullopt);
}

TEST_F(Cache, StaysBoundedAndLeavesOtherFilesAlone) {
  cache.store("first", value);
  fs::last_write_time(files().front(), fs::file_time_type::clock::now() - std::chrono::hours(1));
  std::ofstream(folder / "notes.txt") << "mine";
  for (std::size_t k = 0; k < backends::DiskCache::kMostEntries; ++k)
    cache.store(std::to_string(k), value);
  EXPECT_EQ(files().size(), backends::DiskCache::kMostEntries + 1);
  EXPECT_EQ(cache.find("first"), std::nullopt);
  EXPECT_TRUE(fs::exists(folder / "notes.txt"));
}

TEST(CacheWithoutAFolder, FindsNothing) {
  for (const char* folder : {"", "/dev/null/cache"}) {
    const backends::DiskCache cache(folder);
    cache.store("key", "value");
    EXPECT_EQ(cache.find("key"), std::nullopt);
  }
}

}  // namespace
}  // namespace gradproj::testing
