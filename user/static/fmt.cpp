// The compiled part of fmt, of which Debian has no static library.

#include <fmt/format-inl.h>

#include <locale>

// The templates that fmt's headers declare, and leave to its library to instantiate.
namespace detail = fmt::detail;
template detail::dragonbox::decimal_fp<float> detail::dragonbox::to_decimal(float) noexcept;
template detail::dragonbox::decimal_fp<double> detail::dragonbox::to_decimal(double) noexcept;
template detail::thousands_sep_result<char> detail::thousands_sep_impl<char>(detail::locale_ref);
template char detail::decimal_point_impl<char>(detail::locale_ref);
template std::locale detail::locale_ref::get<std::locale>() const;
