#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>

namespace gradproj::formats {

// Text that a file can be read straight into. A std::string would first fill the room with zeros.
class TextBuffer {
 public:
  std::string_view view() const { return {data_.get(), size_}; }
  std::size_t size() const { return size_; }
  std::size_t capacity() const { return capacity_; }
  std::span<char> from(std::size_t position) { return {data_.get() + position, size_ - position}; }

  // What it gains has no value yet.
  void resize(std::size_t size) {
    if (size > capacity_) {
      auto larger = std::make_unique_for_overwrite<char[]>(2 * size);
      view().copy(larger.get(), size_);
      data_ = std::move(larger);
      capacity_ = 2 * size;
    }
    size_ = size;
  }

  // Replaces all from `position` on. The text may be a later part of this buffer's own.
  void replace_from(std::size_t position, std::string_view text) {
    resize(position + text.size());
    if (!text.empty()) std::memmove(data_.get() + position, text.data(), text.size());
  }

 private:
  std::unique_ptr<char[]> data_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace gradproj::formats
