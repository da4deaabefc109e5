// A C interface to one SDF world in Gazebo's physics library, for gazebo_physics.py.

#include <chrono>
#include <iostream>

#include <ignition/physics/ForwardStep.hh>
#include <ignition/physics/FrameSemantics.hh>
#include <ignition/physics/GetEntities.hh>
#include <ignition/physics/Joint.hh>
#include <ignition/physics/RequestEngine.hh>
#include <ignition/physics/sdf/ConstructWorld.hh>
#include <ignition/plugin/Loader.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

namespace physics = ignition::physics;

struct Features : physics::FeatureList<
    physics::sdf::ConstructSdfWorld, physics::ForwardStep, physics::GetModelFromWorld,
    physics::GetJointFromModel, physics::GetLinkFromModel, physics::LinkFrameSemantics,
    physics::GetBasicJointState, physics::SetBasicJointState,
    physics::SetJointVelocityCommandFeature> {};

using World = physics::World3dPtr<Features>;

static auto joint_of(World *world, const char *model, const char *joint) {
  return (*world)->GetModel(model)->GetJoint(joint);
}

extern "C" {

// Null, with the cause on stderr, if the engine or the file does not load.
World *load_world(const char *engine_library, const char *sdf_file) {
  static ignition::plugin::Loader loader;
  loader.LoadLib(engine_library);
  auto engine = physics::RequestEngine3d<Features>::From(
      loader.Instantiate("ignition::physics::dartsim::Plugin"));
  sdf::Root root;
  const sdf::Errors errors = root.Load(sdf_file);
  for (const auto &error : errors) std::cerr << error << '\n';
  if (!engine || !errors.empty()) return nullptr;
  return new World(engine->ConstructWorld(*root.WorldByIndex(0)));
}

void free_world(World *world) { delete world; }

void step(World *world, long nanoseconds) {
  physics::ForwardStep::Input input;
  physics::ForwardStep::State state;
  physics::ForwardStep::Output output;
  input.Get<std::chrono::steady_clock::duration>() = std::chrono::nanoseconds(nanoseconds);
  (*world)->Step(output, state, input);
}

// A force or a speed holds for one step.
void set_force(World *world, const char *model, const char *joint, double force) {
  joint_of(world, model, joint)->SetForce(0, force);
}

void set_speed(World *world, const char *model, const char *joint, double speed) {
  joint_of(world, model, joint)->SetVelocityCommand(0, speed);
}

void read_joint(World *world, const char *model, const char *joint, double *position_and_velocity) {
  const auto found = joint_of(world, model, joint);
  position_and_velocity[0] = found->GetPosition(0);
  position_and_velocity[1] = found->GetVelocity(0);
}

void read_position(World *world, const char *model, double *xyz) {
  const auto pose = (*world)->GetModel(model)->GetLink(0)->FrameDataRelativeToWorld().pose;
  Eigen::Vector3d::Map(xyz) = pose.translation();
}
}
