find_package(GTest REQUIRED)
pkg_check_modules(libpcap REQUIRED IMPORTED_TARGET libpcap)

sources_in(sim sim)
add_library(simulator STATIC ${sim})
target_include_directories(simulator PUBLIC .)
target_link_libraries(simulator PUBLIC vrrp_xdp_pure)

add_compile_options(-O0)  # Test bodies are slow to optimise and quick to run.

sources_in(unit unit)
add_executable(unit_tests ${unit})
target_link_libraries(unit_tests PRIVATE simulator vrrp_xdp_config PkgConfig::libpcap
                                         GTest::gmock_main)

sources_in(os os)
add_executable(os_tests ${os})
target_link_libraries(os_tests PRIVATE vrrp_xdp_host GTest::gmock_main)

sources_in(bpf bpf)
add_executable(bpf_tests ${bpf})
target_link_libraries(bpf_tests PRIVATE vrrp_xdp_host GTest::gmock_main)
target_include_directories(bpf_tests PRIVATE .)

if(NOT VRRP_XDP_SANITIZE)
  add_library(other_host MODULE preload/other_host.cpp)
  target_link_libraries(other_host PRIVATE ${CMAKE_DL_LIBS})
endif()

group_sources(simulator unit_tests os_tests bpf_tests)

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
