cmake_minimum_required(VERSION 3.20)
project(drone_fleet_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
include(drone_fleet_planner/ros/interfaces.cmake)
generate_interfaces(geometry_msgs rcl_interfaces)

# ament_python_install_package would collide with the generated package, so the sources go over it.
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/drone scripts/drone-fleet scripts/fleet_process scripts/monitor scripts/planner
  DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/drone-fleet DESTINATION bin)

if(BUILD_TESTING)
  # The sources come last on the path, so that the tests import the installed package.
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND "${Python3_EXECUTABLE}" -m pytest "${PROJECT_SOURCE_DIR}/test" "--junit-xml=${results}"
      -o "pythonpath=test" -p no:cacheprovider -p no:launch_testing -p no:launch_ros
    APPEND_ENV "PYTHONPATH=${PROJECT_SOURCE_DIR}"
    RESULT_FILE "${results}"
    WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
    TIMEOUT 1800)
endif()

ament_package()
