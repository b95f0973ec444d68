find_package(GTest REQUIRED)
pkg_check_modules(libpcap REQUIRED IMPORTED_TARGET libpcap)

file(GLOB sim CONFIGURE_DEPENDS sim/*.cpp)
add_library(simulator STATIC ${sim})
target_include_directories(simulator PUBLIC .)
target_link_libraries(simulator PUBLIC vrrp_xdp_pure)

add_compile_options(-O0)  # Test bodies are slow to optimise and quick to run.

file(GLOB unit CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit_tests ${unit})
target_link_libraries(unit_tests PRIVATE simulator vrrp_xdp_config PkgConfig::libpcap
                                         GTest::gmock_main)

file(GLOB bpf CONFIGURE_DEPENDS bpf/*.cpp)
add_executable(bpf_tests ${bpf})
target_link_libraries(bpf_tests PRIVATE vrrp_xdp_host GTest::gmock_main)
target_include_directories(bpf_tests PRIVATE .)

if(VRRP_XDP_SANITIZE)
  add_custom_target(fuzzers)
  file(GLOB targets CONFIGURE_DEPENDS fuzz/*.cpp)
  foreach(source ${targets})
    cmake_path(GET source STEM name)
    add_executable(fuzz_${name} ${source})
    target_link_libraries(fuzz_${name} PRIVATE simulator vrrp_xdp_config)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer
                        LINKER:--defsym=LLVMFuzzerTestOneInput=fuzz_${name})
    add_dependencies(fuzzers fuzz_${name})
  endforeach()
endif()
