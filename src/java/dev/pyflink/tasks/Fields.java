package dev.pyflink.tasks;

import java.lang.reflect.Field;

/** Access to the fields that Flink keeps private. */
public final class Fields {
    private Fields() {}

    /** The field of that name, in the class or in one of its superclasses. */
    public static Field of(Class<?> type, String name) throws NoSuchFieldException {
        for (Class<?> owner = type; owner != null; owner = owner.getSuperclass()) {
            for (Field field : owner.getDeclaredFields()) {
                if (field.getName().equals(name)) {
                    field.setAccessible(true);
                    return field;
                }
            }
        }
        throw new NoSuchFieldException(type.getName() + "." + name);
    }

    public static Object read(Object owner, String name) throws ReflectiveOperationException {
        return of(owner.getClass(), name).get(owner);
    }
}
